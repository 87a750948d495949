import pytest

from riskplan.tables import write_text


@pytest.fixture
def file(tmp_path):
    """Write rows to a new file, and return its path."""

    def write(*rows, name=None):
        path = tmp_path / (name or f"{len(list(tmp_path.iterdir()))}.csv")
        write_text(path, "\n".join(rows))
        return path

    return write


@pytest.fixture
def means():
    """The means of a history by place and period, rounded, without the empty ones."""

    def by_place(history, period=None):
        return {
            place: column.dropna().round(6).to_dict() for place, column in history.means(period).to_pandas().items()
        }

    return by_place
