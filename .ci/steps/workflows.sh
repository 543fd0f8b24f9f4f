# GitHub's workflows cannot run here, but they and these scripts can be checked.
from_conda linters actionlint shellcheck
PATH=$work/linters/bin:$PATH
actionlint "$root"/.github/workflows/*.yml
# The steps get their variables and `set -e` from .ci/platforms, which shellcheck cannot see.
(cd "$root" && shellcheck --shell bash --severity warning --exclude 2034,2154,2164 \
    .ci/run .ci/platforms .ci/steps/*.sh .ci/support/*.sh)

uv pip install -q -p tools cibuildwheel
for system in linux macos windows; do
    cibuildwheel --print-build-identifiers --platform $system "$root" | xargs
done
