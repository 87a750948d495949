"""The records that a section of a case file names, under the case's own names for its places."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from riskplan.errors import InputError, suggest
from riskplan.scenarios.geography import great_circle_distances
from riskplan.scenarios.history import History
from riskplan.scenarios.records.description import Description, Request
from riskplan.scenarios.records.joining import join
from riskplan.scenarios.records.reading import announced, describe, find_place, read_place, read_records
from riskplan.scenarios.sections import (
    BOTH_HEIGHTS,
    READING_KEYS,
    DemandSection,
    PlaceFiles,
    Sections,
    TurbineSection,
    WindSection,
)
from riskplan.scenarios.series import SPEED, Series, added
from riskplan.tables import ReadOptions
from riskplan.tables.table import match_labels

_OPTION = re.compile(
    r"--(unit|timezone|stamps|column|missing|place|time|clock|step|where|quantity|height|capacity)[ =](\S*[^\s.,:])"
)
_CURVE_KEYS = {"curve", "speeds", "rated_speed", "rotor_radius", "power_coefficient", "cut_in", "cut_out"}
_FAR_KM = 100
_LOWEST_HUB = 50
_log = logging.getLogger("riskplan")


@dataclass(frozen=True)
class CaseRecords:
    sections: Sections
    folder: Path
    options: ReadOptions

    def wind(
        self, section: WindSection, sites: Sequence[str], coordinates: Mapping[str, tuple[float, float]]
    ) -> History:
        """At hub height."""
        turbine = self.sections.turbine or TurbineSection()
        request = Request(
            dimension="site",
            given=Description(),
            options=self.options,
            places=tuple(sites),
            hub_height=turbine.hub_height,
            sites=coordinates,
            prefers_output=not turbine.model_fields_set & _CURVE_KEYS and not section.distribution,
        )
        history = self._read("wind", section, request)
        stated = history.coordinates
        for site in (site for site in stated if site in coordinates):
            if (
                apart := great_circle_distances({site: coordinates[site]}, {site: stated[site]}, "km").item()
            ) > _FAR_KM:
                _log.warning("Warning: the wind of %r is from %.0f km away. Check its file.", site, apart)
        return self._at_hub(section, turbine, history)

    def load(self, section: DemandSection, nodes: Sequence[str]) -> History:
        request = Request(dimension="node", given=Description(), options=self.options, places=tuple(nodes))
        history = self._read("demand", section, request).scaled(section.factor)
        return history.without_growth() if section.remove_growth else history

    def _read(self, name: str, section: WindSection | DemandSection, request: Request) -> History:
        with _in_keys():
            history = (_from_shared_files if "" in section.files else _from_own_files)(section, request, self.folder)
        announced(history)
        for note in history.notes(self.sections.scenarios.period if self.sections.scenarios else None):
            _log.warning("Warning: [%s]: %s", name, _as_keys(note))
        return history

    def _at_hub(self, section: WindSection, turbine: TurbineSection, history: History) -> History:
        heights = history.heights
        sites = [site for site, quantity in history.quantities.items() if quantity == SPEED]
        if isinstance(section.height, dict):
            listed = [site for site in sites if site not in heights or site in section.height]
            found = match_labels(listed, list(section.height), "listed", lambda _: "height", self.options)
            heights |= {site: list(section.height.values())[index] for site, index in zip(listed, found, strict=True)}
        if turbine.hub_height is not None:
            if silent := [site for site in sites if site not in heights]:
                raise InputError(f"hub_height needs the height of the wind, which {silent[0]!r} lacks. Give height.")
            return history.at_height(heights, turbine.hub_height, turbine.shear)
        if section.height is not None and sites:
            raise InputError(BOTH_HEIGHTS)
        if low := [site for site, height in heights.items() if height <= _LOWEST_HUB]:
            _log.warning(
                "Warning: the wind of %r is at %g m, and is used as it is. Give hub_height in [turbine] to raise it.",
                *(low[0], heights[low[0]]),
            )
        return history


@contextmanager
def _in_keys() -> Iterator[None]:
    """A case has keys where the commands have options, so advice is reworded."""
    try:
        yield
    except InputError as error:
        raise InputError(_as_keys(str(error))) from None


def _by_case_name(given: Mapping[str, object], request: Request, key: str) -> dict[str, str]:
    """For the places that a table of the case file lists, the case's spelling and the table's."""
    if not request.places:
        return {name: name for name in given}
    what = f"a {request.dimension} of the case"
    found = match_labels(list(given), request.places, what, lambda _: key, request.options)
    return {request.places[position]: name for position, name in zip(found, given, strict=True)}


def _as_keys(message: str) -> str:
    def key(option: re.Match[str]) -> str:
        name, value = option.groups()
        if name == "where":
            return 'where = { TITLE = "TEXT" }'
        return f"{name} = {value}" if name in ("height", "capacity", "missing") else f'{name} = "{value}"'

    message = message.replace("--allow-negative", "allow_negative = true")
    message = message.replace("--sites FILE with the sites' coordinates", "the sites' latitude and longitude")
    return _OPTION.sub(key, message.replace("give each its name", "give files = { NAME = FILE, ... }"))


def _request(section: WindSection | DemandSection, entry: PlaceFiles, request: Request) -> Request:
    keys = section.model_dump(include=READING_KEYS, exclude_unset=True)
    if isinstance(keys.get("height"), dict):
        del keys["height"]
    return replace(request, given=describe(**keys | entry.model_dump(include=READING_KEYS, exclude_unset=True)))


def _from_own_files(section: WindSection | DemandSection, request: Request, folder: Path) -> History:
    listed = _by_case_name(section.files, request, "files")
    if section.names:
        raise InputError("names has no effect where each place has its own files. Give name beside those files.")
    parts = []
    for place in request.places or listed:
        if place not in listed:
            raise InputError(f"files lacks the {request.dimension} {place!r}. Add its file.")
        entry = section.files[listed[place]]
        own = replace(
            _request(section, entry, request),
            sites={entry.name or place: request.sites[place]} if place in request.sites else {},
        )
        part = read_place(entry.name or place, entry.files, own, folder)
        parts.append((f"the file of {place!r}", part.select({place: entry.name or place})))
    return join(parts, request.options.case_sensitive)


def _from_shared_files(section: WindSection | DemandSection, request: Request, folder: Path) -> History:
    renamed = {place: section.names[name] for place, name in _by_case_name(section.names, request, "names").items()}
    sought = {place: renamed.get(place, (place,)) for place in request.places}
    if request.dimension == "site" and (several := [place for place, names in sought.items() if len(names) != 1]):
        raise InputError(f"names: the site {several[0]!r} cannot be a sum. Give it one name.")
    sites = {sought[place][0]: at for place, at in request.sites.items()}
    request = replace(request, places=tuple(name for names in sought.values() for name in names), sites=sites)
    history = read_records(section.files[""].files, _request(section, section.files[""], request), folder)
    if not sought:
        return history
    series = {place: added(_found(history, names, request), repr(place)) for place, names in sought.items()}
    return replace(history, _series=series)


def _found(history: History, names: Sequence[str], request: Request) -> list[Series]:
    found = []
    for name in names:
        only = next(iter(history._series.values()))
        lone = len(history.labels) == len(request.places) == 1 and only.nameless
        if (series := only if lone else find_place(history, name, request)) is None:
            raise InputError(
                f"files: {name!r} is not in the files. {suggest(name, history.labels)} "
                f'If they call it something else, give names = {{ "{name}" = "..." }}.'
            )
        found.append(series)
    if not found:
        raise InputError("names has an empty list. Give at least one name.")
    return found
