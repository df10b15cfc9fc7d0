import sys

from harness.cli.main import console_script

sys.exit(console_script())
