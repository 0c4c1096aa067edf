"""Small HAVE documents about invented hospitals."""

from pathlib import Path

WHOLE_DRAFT = Path(__file__).with_name("draft.xml")
STANDARD = Path(__file__).with_name("standard.xml")
NOON = "2020-05-29T12:00:00-04:00"


def tags(**children):
    """Elements from keywords. A value is text or further XML, and None leaves one out."""
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in children.items() if text is not None)


def hospital(body="", id="12345", provider="NHSN", name="Alder General", time=NOON, place=None):
    who = tags(
        OrganizationID=id,
        OrganizationIDProviderName=id and provider,
        OrganizationName=name,
        OrganizationLocation=place,
    )
    return tags(Hospital=tags(OrganizationInformation=who) + body + tags(LastUpdateTime=time))


def document(*hospitals):
    return tags(HospitalStatus="\n".join(hospitals))


def capacity(available=None, baseline=None):
    return tags(Capacity=tags(AvailableCount=available, BaselineCount=baseline))


def bed_status(*containers):
    return tags(HospitalBedCapacityStatus="".join(tags(BedCapacity=each) for each in containers))


def beds(**counts):
    """Each bed type with its (available, baseline)."""
    return bed_status(*(tags(BedType=code) + capacity(*pair) for code, pair in counts.items()))
