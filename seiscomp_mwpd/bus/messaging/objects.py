"""The SeisComP objects that stand for one result. Their ids follow from the origin's, so that
an update, or a run after a restart, finds the same objects again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from seiscomp import core, datamodel

from seiscomp_mwpd.bus.conversions import as_time, members, optional
from seiscomp_mwpd.formats.publication import METHOD_PREFIX, NetworkValue, StationValue
from seiscomp_mwpd.formats.text import printable
from seiscomp_mwpd.model import station_of

ROOT_ID = "EventParameters"
WITHDRAWN = "none"
TSUNAMI_COMMENT, REJECTION_COMMENT = "mwpdTsunami", "mwpdOperatorRejection"
# On an origin. Either may be absent, if its method is not published or has no value.
STATEMENT_COMMENTS = ("bestTsunami", TSUNAMI_COMMENT)
BLANK = "-"  # what scolv is to show for a comment that no longer holds
# Parents before their children, and the status last, so that "final" is never read too early.
KINDS = ("Amplitude", "StationMagnitude", "Magnitude", "StationMagnitudeContribution", "Comment")
_STATIONS_AN_UPDATE = 40


def is_own_id(public_id: str) -> bool:
    return f"/{METHOD_PREFIX}/" in public_id


class Key(NamedTuple):
    kind: str
    parent_id: str
    id: str


Change = tuple[int, str, Any]  # SeisComP's operation, the parent's id, and the object
Send = Callable[[str, list[Change]], bool]  # to a group, "" for the usual one; whether it went
Content = tuple[Any, ...]  # rounded, so that only a change that shows is sent


@dataclass(frozen=True)
class Signature:
    agency: str
    author: str

    def stamp(self, created: Any = None) -> Any:
        """`created` is the time of creation of an object that is being updated."""
        info = datamodel.CreationInfo()
        info.setAgencyID(self.agency)
        info.setAuthor(self.author)
        info.setCreationTime(core.Time.GMT() if created is None else created)
        if created is not None:
            info.setModificationTime(core.Time.GMT())
        return info


@dataclass(frozen=True)
class Slot:
    """The place of one method's result on one origin."""

    origin_id: str
    method: str
    type_name: str

    @property
    def magnitude_key(self) -> Key:
        name = f"{self.origin_id}/{METHOD_PREFIX}/{self.type_name}"
        return Key("Magnitude", self.origin_id, name)

    @property
    def status_id(self) -> str:
        return f"{self.method.lower()}Status"

    @property
    def carried_key(self) -> Key:
        """The comment that marks a value as another origin's."""
        return Key("Comment", self.magnitude_key.id, f"{self.method.lower()}CarriedFrom")

    @property
    def amplitude_type(self) -> str:
        """scamp and scmag would take an amplitude of their own type's name for theirs."""
        return f"A{self.type_name}"[:16]

    def contents(self, value: NetworkValue, pick_ids: dict[str, str]) -> dict[Key, Content]:
        magnitude_id = self.magnitude_key.id
        contents: dict[Key, Content] = {}
        for station in value.stations:
            name = f"{magnitude_id}/{station.channel_id}"
            pick_id = pick_ids.get(station_of(station.channel_id), "")
            contents[Key("Amplitude", ROOT_ID, f"{name}/amplitude")] = _amplitude(station, pick_id)
            contents[Key("StationMagnitude", self.origin_id, name)] = (
                station.channel_id,
                round(station.magnitude, 2),
                True,
            )
            contents[Key("StationMagnitudeContribution", magnitude_id, name)] = (
                round(station.magnitude - value.value, 2),
                round(station.weight, 2),
            )
        contents[self.magnitude_key] = self.magnitude_content(value)
        return contents | self._comments(value.comments)

    @staticmethod
    def magnitude_content(value: NetworkValue) -> Content:
        return (
            round(value.value, 3),
            round(value.uncertainty, 2),
            len(value.stations),
            round(value.azimuthal_gap_deg),
            datamodel.PRELIMINARY,  # no person has seen it; any status keeps scmag's hands off
        )

    def _comments(self, texts: dict[str, str]) -> dict[Key, Content]:
        return {
            Key("Comment", parent_id, comment_id): (texts[comment_id],)
            for comment_id in sorted(texts, key=lambda name: name == self.status_id)
            for parent_id in (self.origin_id, self.magnitude_key.id)
        }

    def dropped(self, old: dict[Key, Content], new: dict[Key, Content]) -> dict[Key, Content]:
        """Stations that count no longer stay, without weight. scolv ignores a removal, and then
        shows each later row's distance beside the wrong station."""
        kept = {key: old[key] for key in old if key.kind == "Amplitude" and key not in new}
        for key, content in old.items():
            if key.kind == "StationMagnitude" and key not in new:
                channel_id, magnitude, _ = content
                kept[key] = (channel_id, magnitude, False)
                share = Key("StationMagnitudeContribution", self.magnitude_key.id, key.id)
                kept[share] = (round(magnitude - new[self.magnitude_key][0], 2), 0.0)
        return kept

    def deferred(self, old: dict[Key, Content], new: dict[Key, Content]) -> dict[Key, Content]:
        """The old content of the stations that moved least, beyond the number for one update.
        scmaster stores each object before it passes on the next, so they would delay the value."""
        moves = []
        for key in (key for key in new if key.kind == "StationMagnitude"):
            share = Key("StationMagnitudeContribution", self.magnitude_key.id, key.id)
            keys = key, share, Key("Amplitude", ROOT_ID, f"{key.id}/amplitude")
            if all(old.get(each) for each in keys) and any(old[each] != new[each] for each in keys):
                move = abs(new[key][1] - old[key][1]) + abs(new[share][1] - old[share][1])
                moves.append((move + (new[key][2] != old[key][2]), keys))
        waiting = sorted(moves, reverse=True)[_STATIONS_AN_UPDATE:]
        return {key: old[key] for _, keys in waiting for key in keys}

    def carried(self, source: Slot, contents: dict[Key, Content]) -> dict[Key, Content]:
        """Another origin's magnitude and comments, without stations, until this one is measured."""
        texts = {
            key.id: content[0]
            for key, content in contents.items()
            if key.kind == "Comment" and key.parent_id == source.magnitude_key.id
        }
        texts.setdefault(self.carried_key.id, source.origin_id)
        if not texts.get(self.status_id, "").startswith(WITHDRAWN):
            texts[self.status_id] = "provisional"
        return {self.magnitude_key: contents[source.magnitude_key]} | self._comments(texts)

    def withdrawn(self, old: dict[Key, Content], reason: str) -> dict[Key, Content]:
        """A magnitude cannot be taken from those who refer to it, so it stays, as rejected."""
        contents = {key: content for key, content in old.items() if key.kind != "Comment"}
        parents = [self.origin_id]
        if self.magnitude_key in old:
            contents[self.magnitude_key] = (*old[self.magnitude_key][:-1], datamodel.REJECTED)
            parents.append(self.magnitude_key.id)
        text = (f"{WITHDRAWN}: {reason}",)
        return contents | {Key("Comment", parent, self.status_id): text for parent in parents}

    def stored(self, origin: Any) -> Iterator[tuple[Key, Any]]:
        """This slot's objects in a loaded origin, but for amplitudes."""
        magnitude_id = self.magnitude_key.id
        for station in members(origin, "stationMagnitude"):
            if station.publicID().startswith(f"{magnitude_id}/"):
                yield Key("StationMagnitude", self.origin_id, station.publicID()), station
        parents = [origin]
        for magnitude in members(origin, "magnitude"):
            if magnitude.publicID() == magnitude_id:
                parents.append(magnitude)
                yield self.magnitude_key, magnitude
                for share in members(magnitude, "stationMagnitudeContribution"):
                    name = share.stationMagnitudeID()
                    yield Key("StationMagnitudeContribution", magnitude_id, name), share
        for parent in parents:
            for comment in members(parent, "comment"):
                if _is_result_comment(comment.id(), self.method):
                    yield Key("Comment", parent.publicID(), comment.id()), comment

    def build(self, key: Key, content: Content, info: Any) -> Any:
        """With empty content, an object that only names itself, for a removal."""
        if key.kind == "StationMagnitudeContribution":
            return datamodel.StationMagnitudeContribution(key.id, *content)
        if key.kind == "Comment":
            return new_comment(key.id, content[0] if content else "", info)
        thing = getattr(datamodel, key.kind).Create(key.id)
        thing.setCreationInfo(info)
        thing.setMethodID(f"{METHOD_PREFIX}/{self.method}")
        thing.setType(self.amplitude_type if key.kind == "Amplitude" else self.type_name)
        if content and key.kind == "Amplitude":
            _fill_amplitude(thing, content)
        elif content and key.kind == "StationMagnitude":
            thing.setWaveformID(_waveform_id(content[0]))
            thing.setMagnitude(datamodel.RealQuantity(content[1]))
            thing.setAmplitudeID(f"{key.id}/amplitude")
            thing.setPassedQC(content[2])
        elif content:
            value, uncertainty, count, gap_deg, status = content
            quantity = datamodel.RealQuantity(value)
            quantity.setUncertainty(uncertainty)
            thing.setMagnitude(quantity)
            thing.setStationCount(count)
            thing.setAzimuthalGap(float(gap_deg))
            thing.setEvaluationStatus(status)
        return thing


def _is_result_comment(comment_id: str, method: str) -> bool:
    rest = comment_id.removeprefix(method.lower())
    return rest != comment_id and rest[:1].isupper() and not rest.startswith("Operator")


def stored_content(key: Key, thing: Any) -> Content:
    """As far as it is needed to withdraw or compare; empty content is always updated."""
    if key.kind == "Comment":
        return (thing.text(),)
    if key.kind == "StationMagnitude":
        stream = thing.waveformID()
        codes = (stream.networkCode, stream.stationCode, stream.locationCode, stream.channelCode)
        channel_id = ".".join(code() for code in codes)
        return (channel_id, thing.magnitude().value(), optional(thing, "passedQC"))
    if key.kind != "Magnitude":
        return ()
    return (
        thing.magnitude().value(),
        optional(thing, "magnitude", "uncertainty") or 0.0,
        optional(thing, "stationCount") or 0,
        round(optional(thing, "azimuthalGap") or 0),
        optional(thing, "evaluationStatus"),
    )


def new_comment(comment_id: str, text: str, info: Any) -> Any:
    comment = datamodel.Comment()
    comment.setId(comment_id)
    comment.setText(printable(text))
    comment.setCreationInfo(info)
    return comment


def _waveform_id(channel_id: str) -> Any:
    return datamodel.WaveformStreamID(*channel_id.split("."), "")


def _amplitude(station: StationValue, pick_id: str) -> Content:
    return (
        station.channel_id,
        float(f"{station.amplitude:.3g}"),
        station.unit,
        station.period_s and round(station.period_s, 1),
        round(station.p_time, 2),
        round(station.window_s, 1),
        float(f"{station.snr:.2g}"),
        pick_id,
    )


def _fill_amplitude(amplitude: Any, content: Content) -> None:
    channel_id, size, unit, period_s, p_time, window_s, snr, pick_id = content
    amplitude.setWaveformID(_waveform_id(channel_id))
    amplitude.setAmplitude(datamodel.RealQuantity(size))
    amplitude.setUnit(unit)
    if period_s:
        amplitude.setPeriod(datamodel.RealQuantity(period_s))
    amplitude.setTimeWindow(datamodel.TimeWindow(as_time(p_time), 0.0, window_s))
    amplitude.setSnr(snr)
    amplitude.setPickID(pick_id)
    amplitude.setEvaluationMode(datamodel.AUTOMATIC)
