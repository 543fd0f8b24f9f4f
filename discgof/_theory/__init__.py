"""The functions of `discgof.theory`."""
