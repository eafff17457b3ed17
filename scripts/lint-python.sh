#!/usr/bin/env bash
# Checks the Python files that the tests run.
set -euo pipefail
cd "$(dirname "$0")/.."

find . -name '*.py' ! -path './.*' -print0 | while IFS= read -r -d '' file; do
	pyflakes3 "$file"
	# Debian has no type stubs for gi.
	mypy --strict --ignore-missing-imports --cache-dir .tools/mypy "$file"
done
