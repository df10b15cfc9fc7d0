"""`wlbench predict`"""

import sys
from argparse import Namespace

from harness.cli.parser import DIALECT_KEYS
from harness.core.errors import InputError, require
from harness.core.files import write_atomically
from harness.datasets.file import read_new_rows
from harness.reporting.spreadsheets import to_csv
from harness.tracking.loading import load_predictor


def main(arguments: Namespace) -> int:
    output = arguments.output
    require(
        not output or output.resolve() != arguments.file.resolve(),
        f"the predictions would overwrite {arguments.file}: choose another output",
    )
    cell, predictor = load_predictor(arguments.run)
    print(f"Predicting with {cell.title} (run {cell.run_id})", file=sys.stderr)
    options = {
        key: value for key in DIALECT_KEYS if (value := getattr(arguments, key)) not in (None, "")
    }
    try:
        new = read_new_rows(arguments.file, predictor.coding, **options)
    except InputError as error:
        raise InputError(_with_flags(str(error))) from None
    table, cautions = predictor.table(new.predictors)
    for warning in dict.fromkeys((*cell.warnings, *map(_with_flags, new.changes), *cautions)):
        print(f"warning: {warning}", file=sys.stderr)
    table.insert(0, "row", new.ids)
    if not output:
        sys.stdout.buffer.write(to_csv(table).encode())  # UTF-8, whatever the locale
        return 0
    try:
        write_atomically(output, to_csv(table))
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    print(f"Wrote {len(table)} rows to {output}", file=sys.stderr)
    return 0


def _with_flags(message: str) -> str:
    """The reader names the config key that would settle a doubt. Here it is a flag."""
    for key in DIALECT_KEYS:
        message = message.replace(f"dataset.{key}", "--" + key.replace("_", "-"))
    return message
