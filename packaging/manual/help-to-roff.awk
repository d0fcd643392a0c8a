# Turns --help into man macros, a paragraph at a time. The program's own help comes first; each
# command's follows a paragraph "@command NAME", and is shown without what the first has said.

BEGIN {
  RS = ""
  FS = "\n"
  opening = 1
  # Flags and paths must not be hyphenated or stretched.
  print ".nh\n.ad l"
}

function escaped(text) {
  gsub(/\\/, "\\e", text)
  gsub(/-/, "\\-", text)
  gsub(/'/, "\\(aq", text)
  gsub(/`/, "\\(ga", text)
  return "\\&" text
}

function heading(title) {
  print (command ? ".PP\n.I " escaped(title) : ".SH " toupper(title))
}

function print_opening(    i, summary) {
  if (!command) {
    summary = $1
    sub(/\.( .*)?$/, "", summary)
    print ".SH NAME\n" name " \\- " summary "\n.SH SYNOPSIS"
  }
  for (i = 1; i <= NF; i++) if ($i ~ /^Usage: /) print ".B " escaped(substr($i, 8))
  print (command ? ".PP" : ".SH DESCRIPTION")
  for (i = 1; i <= NF; i++) if ($i !~ /^Usage: /) print escaped($i)
}

function print_examples(    i) {
  heading("Examples")
  print ".PP\n.EX"
  for (i = 2; i <= NF; i++) print escaped(substr($i, 3))
  print ".EE\n.nh" # The end of an example turns hyphenation on again.
}

# An item is "  TERM  MEANING". A line that is indented further continues the one before.
function print_list(    i, line, headed) {
  for (i = 2; i <= NF; i++) {
    if (command && $i in said) continue
    if (!command) said[$i] = 1
    if (!headed++) heading(substr($1, 1, length($1) - 1))
    line = $i
    sub(/^ +/, "", line)
    if ($i !~ /^  [^ ]/) {
      print escaped(line)
    } else if (match(line, /  +/)) {
      print ".TP\n.B " escaped(substr(line, 1, RSTART - 1))
      print escaped(substr(line, RSTART + RLENGTH))
    } else {
      print ".TP\n.B " escaped(line)
    }
  }
}

function print_prose(    i) {
  if (!command && sub(/^Exit status: /, "")) heading("Exit status")
  else if (!command && !noted++) heading("Notes")
  else print ".PP"
  for (i = 1; i <= NF; i++) print escaped($i)
}

/^@command / {
  if (!command) print ".SH EACH COMMAND"
  command = substr($0, 10)
  print ".SS " escaped(command)
  opening = 1
  next
}
opening { print_opening(); opening = 0; next }
command && $0 in said { next }
!command { said[$0] = 1 }
$1 == "Examples:" { print_examples(); next }
$1 ~ /:$/ && $2 ~ /^  / { print_list(); next }
{ print_prose() }
