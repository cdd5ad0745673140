"""Votes in a table, one a row."""

from dataclasses import replace

from mer_core.formats.tables import Table, read_table
from mer_core.formats.vote_rows import Status, VoteFile, collect_votes

_REQUIRED = {
    "clip": ("clip", "clip id", "song", "song id", "file", "file name", "audio", "track", "id"),
    "annotator": ("annotator", "annotator id", "rater", "listener", "participant", "worker id"),
    "label": ("label", "vote", "answer", "choice", "quadrant", "emotion", "mood"),
}
_OPTIONAL = {
    "sha256": (),
    "reason": (),
    "comment": ("comment", "comments"),
    "seconds_heard": (),
    "seconds_taken": ("seconds taken", "lead time"),
    "time": ("time", "created at", "timestamp"),
    "kind": (),
    "status": (),
}


def read_vote_table(data: bytes, name: str) -> VoteFile:
    whole = read_table(data, name=name, required=_REQUIRED, optional=_OPTIONAL)
    table = _counted_rows(whole)
    cells = {
        column: table.rows[column].tolist()
        for column in (*_REQUIRED, *_OPTIONAL)
        if column in table.rows
    }
    for column in cells.keys() & {"seconds_heard", "seconds_taken"}:
        cells[column] = [repr(seconds) for seconds in table.numbers(column)]
    rows = zip(table.rows.index, *cells.values(), strict=True)
    file = collect_votes(
        name, ((f"row {number}", dict(zip(cells, row, strict=True))) for number, *row in rows)
    )
    if others := len(whole.rows) - len(table.rows):
        file.notes.append(f"Rows of the full record that do not count were passed over: {others}.")
    return file


def _counted_rows(table: Table) -> Table:
    """Of a full record, the votes that count. Another tool's status column means nothing here."""
    if "status" not in table.rows:
        return table
    statuses = table.rows["status"].str.lower()
    known = statuses.isin([status.value for status in Status])
    if not known.any():
        return table
    if not known.all():
        row = known.index[~known][0]
        raise table.error(row, f"“{statuses[row]}” is not a status. Write {' or '.join(Status)}")
    return replace(table, rows=table.rows[statuses == Status.COUNTED.value])
