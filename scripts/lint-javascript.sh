#!/usr/bin/env bash
# Checks the types of the dashboard's scripts, and lints them with its page and styles.
set -euo pipefail
cd "$(dirname "$0")/.."

typescript=$(scripts/npm-package.sh typescript@7.1.2)
biome=$(scripts/npm-package.sh @biomejs/biome@2.6.11)
"$typescript/.bin/tsc" --allowJs --checkJs --strict --noEmit --target es2023 --module es2022 internal/dashboard/static/*.js
# The style sheet is in the order of the page, not of specificity.
"$biome/.bin/biome" lint --error-on-warnings --skip style/noDescendingSpecificity internal/dashboard/static
