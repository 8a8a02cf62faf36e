"""Small SCML documents, as a locator or an operator would send them."""

from seiscomp_mwpd.engine.channels import choose_channels
from seiscomp_mwpd.formats.text import iso_time
from seiscomp_mwpd.settings.measurement import Settings


def document(*parts):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12" version="0.12">'
        f"<EventParameters>{''.join(parts)}</EventParameters></seiscomp>"
    )


def signed(author="locator", agency="TEST"):
    return f"<creationInfo><agencyID>{agency}</agencyID><author>{author}</author></creationInfo>"


def sites_of(inputs):
    network = choose_channels(inputs.event, inputs.channels, inputs.records, Settings())
    return [sites[0] for sites in network.stations]


def picks(sites, prefix="pick"):
    parts = []
    for site in sites:
        names = ("networkCode", "stationCode", "locationCode", "channelCode")
        codes = " ".join(f'{n}="{c}"' for n, c in zip(names, site.channel.id.split(".")))
        parts.append(
            f'<pick publicID="{prefix}/{site.channel.id}"><time><value>{iso_time(site.p_time)}'
            f"</value></time><waveformID {codes}/><phaseHint>P</phaseHint>"
            f"<evaluationMode>automatic</evaluationMode>{signed()}</pick>"
        )
    return "".join(parts)


def magnitude(name, kind="mb", value=6.4, more=None):
    return (
        f'<magnitude publicID="{name}"><magnitude><value>{value}</value></magnitude>'
        f"<type>{kind}</type><stationCount>9</stationCount>{more or signed()}</magnitude>"
    )


def origin(name, place, sites=(), mb=6.4, prefix="pick", mode="manual", more="", by=None):
    arrivals = "".join(
        f"<arrival><pickID>{prefix}/{site.channel.id}</pickID><phase>P</phase>"
        f"<azimuth>{site.azimuth_deg}</azimuth><distance>{site.distance_deg}</distance>"
        "<timeResidual>0</timeResidual><weight>1</weight></arrival>"
        for site in sites
    )
    depth = "" if place.depth_km is None else f"<depth><value>{place.depth_km}</value></depth>"
    return (
        f'<origin publicID="{name}"><time><value>{iso_time(place.time)}</value></time>'
        f"<latitude><value>{place.latitude}</value></latitude>"
        f"<longitude><value>{place.longitude}</value></longitude>{depth}"
        f"<evaluationMode>{mode}</evaluationMode>{by or signed()}{arrivals}"
        f"{magnitude(f'{name}/mb', value=mb) if mb else ''}{more}</origin>"
    )


def event(name, origin_id, more=""):
    return (
        f'<event publicID="{name}"><preferredOriginID>{origin_id}</preferredOriginID>{more}'
        f"{signed()}<originReference>{origin_id}</originReference></event>"
    )


def located(inputs, name="origin1", **options):
    """An earthquake's picks and origin."""
    sites = sites_of(inputs)
    return document(picks(sites), origin(name, inputs.event.hypocentre, sites, **options))
