"""The settings of the SeisComP module, beside those of the measurement."""

from dataclasses import dataclass

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.publication import TYPE_NAMES
from seiscomp_mwpd.settings.measurement import METHODS
from seiscomp_mwpd.settings.options import check_options, option, options_of

BINDING_PREFIX = "stations."
# The first words of the keys that every SeisComP module has.
_GLOBAL_GROUPS = (
    "agencyid", "author", "client", "configmodule", "connection", "core", "database",
    "datacenterid", "inventory", "logging", "module", "organization", "plugins", "processing",
    "recordstream", "scripts", "ttt",
)  # fmt: skip


# fmt: off
@dataclass(frozen=True)
class ModuleSettings:
    min_magnitude: float = option(
        "minMagnitude", 5.5, "Work starts once any magnitude of the origin or its event reaches "
        "this.", limits=(-2, 10))
    mpd_min_magnitude: float = option(
        "mpd.minMagnitude", 4.0, "The same for Mpd, where it is published.", limits=(-2, 10))
    methods: tuple[str, ...] = option(
        "publish.magnitudes", ("Mwpd",), "The methods to publish. scmag averages every magnitude "
        "into M unless its type is blacklisted there.", choices=METHODS)
    interval_s: float = option(
        "publish.interval", 10.0, "Time between updates.", "s", (1, 600))
    mpd_interval_s: float = option(
        "mpd.interval", 1.0, "Time between updates of Mpd.", "s", (0.2, 600))
    amplitude_group: str = option(
        "publish.amplitudeGroup", "AMPLITUDE", "Messaging group for amplitudes.")
    mwpd_type: str = option("types.Mwpd", TYPE_NAMES["Mwpd"], "Type name of Mwpd on the bus.")
    mwp_type: str = option("types.Mwp", TYPE_NAMES["Mwp"], "Type name of Mwp. scevent takes "
        "every name that starts with Mw for a moment magnitude.")
    mhara_type: str = option("types.Mhara", TYPE_NAMES["Mhara"], "Type name of Mhara.")
    me_type: str = option("types.Me", TYPE_NAMES["Me"], "Type name of Me.")
    med_type: str = option("types.Med", TYPE_NAMES["Med"], "Type name of Med.")
    mpd_type: str = option("types.Mpd", TYPE_NAMES["Mpd"], "Type name of Mpd.")

    max_stations: int = option(
        "acquisition.maxStations", 120, "Most stations requested for one event, spread over "
        "azimuth and distance. Mpd takes as many again, nearest first.", limits=(1, 5000))
    max_events: int = option(
        "acquisition.maxEvents", 6, "Most events measured at once. Others wait, largest first.",
        limits=(1, 50))
    timeout_s: float = option(
        "acquisition.timeout", 30.0, "A request that stays silent this long while records are "
        "due is made again.", "s", (1, 3600))
    max_latency_s: float = option(
        "acquisition.maxLatency", 600.0, "How long after their time records are still waited for.",
        "s", (0, 86400))
    allowed_authors: tuple[str, ...] = option(
        "processing.whitelist.authors", (), "Only picks, origins and magnitudes of these authors "
        "are used. Empty allows all.")
    blocked_authors: tuple[str, ...] = option(
        "processing.blacklist.authors", (), "Those of these authors are passed over.")
    recovery_hours: float = option(
        "recovery.hours", 3.0, "At start-up and after a lost connection, events of this age are "
        "looked up in the database and finished. Events are remembered for as long.", "h", (0, 720))
    report_folder: str = option(
        "report.folder", "", "Folder for an HTML report of each event. Empty writes none.")

    def __post_init__(self) -> None:
        check_options(self)
        if not self.methods:
            raise InputError("publish.magnitudes: name at least one method")
        names = [self.type_name(method) for method in METHODS]
        for method, name in zip(METHODS, names):
            if not 0 < len(name) <= 16 or names.count(name) > 1:
                raise InputError(f"types.{method}: needs 1 to 16 characters, unlike the others")

    def type_name(self, method: str) -> str:
        return str(getattr(self, f"{method.lower()}_type"))
# fmt: on


def is_seiscomp_key(key: str) -> bool:
    """Whether the key belongs to the module or to SeisComP, and not to the measurement."""
    own = {entry.key.lower() for entry in options_of(ModuleSettings).values()}
    return key.lower() in own or key.lower().split(".")[0] in _GLOBAL_GROUPS
