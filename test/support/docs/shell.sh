# What a shell sample runs under. DOCS_PROJECT is the project's folder.
set -euo pipefail
PATH=$DOCS_PROJECT/node_modules/.bin:$PATH

npx() { "$@"; }

# The built command. Where it would make keys, it gets a small, insecure copy of the model.
blindgrad() {
  if [[ $1 == run || $1 == keygen || $1 == invite ]]; then
    set -- "$1" "$(node "$DOCS_PROJECT/test/support/docs/shrink-model.mjs" "$2")" "${@:3}"
  fi
  node "$DOCS_PROJECT/dist/cli/main.js" "$@"
}

installs() {
  echo "A sample that installs or builds needs an entry in RUN_ELSEWHERE, in test/docs/docs.slow.test.ts." >&2
  return 1
}
npm() { installs; }
pip() { installs; }
sudo() { installs; }
apt-get() { installs; }
