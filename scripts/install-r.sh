#!/bin/sh
# Install R and the packages under Imports in DESCRIPTION, if any is missing. Without apt-get, say what to install.
set -eu
cd "$(dirname "$0")/.."

wanted=$(sed -n '/^Imports:/,/^[A-Z]/{/^ /p;}' DESCRIPTION | tr -d ' ,')

missing_packages() {
    if command -v Rscript >/dev/null; then
        # shellcheck disable=SC2086
        Rscript -e 'wanted <- commandArgs(TRUE); cat(wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))])' $wanted
    else
        echo $wanted
    fi
}

debian=""
missing=$(missing_packages)
for name in $missing; do
    case $name in
        graph) debian="$debian r-bioc-graph" ;;
        *) debian="$debian r-cran-$(echo "$name" | tr '[:upper:]' '[:lower:]')" ;;
    esac
done
# rpy2 is compiled against R's headers. R CMD check needs pandoc for the vignette.
if ! command -v R >/dev/null || { command -v dpkg >/dev/null && [ "$(command -v R)" = /usr/bin/R ] && ! dpkg -s r-base-dev >/dev/null 2>&1; }; then
    debian="$debian r-base-dev"
fi
for tool in pandoc qpdf; do
    command -v $tool >/dev/null || debian="$debian $tool"
done
[ -n "$debian" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "Install R 4.1 or later, pandoc and qpdf with your system's package manager." >&2
    echo "Then install these R packages (graph is on Bioconductor, the others on CRAN): ${missing:-none}" >&2
    exit 1
fi

sudo=""
[ "$(id -u)" = 0 ] || sudo=sudo
echo "Installing from Debian:$debian"
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $debian >/dev/null

missing=$(missing_packages)
if [ -n "$missing" ]; then
    echo "The R on your PATH does not see these packages. Install them with install.packages(): $missing" >&2
    exit 1
fi
