"""The exit codes of the command and the nodes."""

BAD_INPUT, INFEASIBLE, NO_PLAN, FAILED = 2, 3, 4, 5
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE
