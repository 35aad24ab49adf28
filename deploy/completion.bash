# shellcheck shell=bash
# Completion for entente, entente-coordinator and entente-worker. It reads their --help, so it
# knows the commands and flags of whichever version is installed.

_entente()
{
    local program=${1/#\~\//$HOME/} word=$2 before=$3 help value words
    # Bash splits --flag=value into three words.
    if [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    [[ $word == = ]] && word=

    help=$("$program" --help 2>/dev/null)
    local commands
    commands=$(sed -n '/^Commands:/,/^$/s/^  \([a-z][a-z-]*\).*/\1/p' <<<"$help")
    if ((COMP_CWORD > 1)) && grep -qxF -- "${COMP_WORDS[1]}" <<<"$commands"; then
        help=$("$program" "${COMP_WORDS[1]}" --help 2>/dev/null)
    fi

    # A line a flag, such as "--output FILE" and "-o FILE".
    local flags
    flags=$(sed -nE 's/^  ((-[a-zA-Z]), )?(--[a-z-]+)( [^ ]+)?.*/\3\4\n\2\4/p' <<<"$help")
    value=$(awk -v flag="$before" '$1 == flag && /^-/ { print $2 }' <<<"$flags")

    COMPREPLY=()
    if [[ $value == *'|'* ]]; then
        words=$(tr '|' '\n' <<<"$value" | grep -v '[A-Z]')
    elif [[ $value == DIR ]]; then
        compopt -o dirnames 2>/dev/null
    elif [[ $value ]]; then
        [[ $value == FILE* ]] && compopt -o default 2>/dev/null
    elif [[ $word == -* ]]; then
        words="$(grep -o '^--[a-z-]*' <<<"$flags")"
    elif ((COMP_CWORD == 1)) && [[ $commands ]]; then
        words=$commands
    else
        compopt -o default 2>/dev/null
    fi
    mapfile -t COMPREPLY < <(compgen -W "${words-}" -- "$word")
}

complete -F _entente entente entente-coordinator entente-worker
