# Cython's support code for memoryviews, shared by the other modules. Python uses none of it.
