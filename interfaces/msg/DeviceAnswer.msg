# A door's or lift's answer to a request. A device that leaves one unanswered counts as out of order.

uint64 id   # of the request
bool clear  # true: the robot may go, which cannot be taken back. false: not yet
