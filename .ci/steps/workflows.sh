# GitHub's workflows cannot run here, but they and these scripts can be checked.
from_conda linters actionlint shellcheck
PATH=$work/linters/bin:$PATH
actionlint "$root"/.github/workflows/*.yml
# 2154: the steps read variables that .ci/platforms sets.
(cd "$root" && shellcheck --shell bash --severity warning --exclude 2154,2034 \
    .ci/run .ci/platforms .ci/steps/*.sh .ci/support/*.sh)

uv pip install -q -p tools cibuildwheel
for system in linux macos windows; do
    cibuildwheel --print-build-identifiers --platform $system "$root" | xargs
done
