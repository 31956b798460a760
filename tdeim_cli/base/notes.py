"""Notes tell the user what was assumed or changed. They never stop the work."""

import logging

note = logging.getLogger("tdeim_cli").warning
