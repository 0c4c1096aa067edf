"""Small HAVE documents about invented hospitals."""

from pathlib import Path

WHOLE_DRAFT = Path(__file__).with_name("draft.xml")
STANDARD = Path(__file__).with_name("standard.xml")
NOON = "2020-05-29T12:00:00-04:00"


def tags(**children):
    """Return an XML element for each keyword. A value is text or XML, or None to omit it."""
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in children.items() if text is not None)


def hospital(body="", id="12345", provider="NHSN", name="Alder General", time=NOON, place=None):
    """Return a <Hospital> in the draft's form, with `body` after its organization."""
    who = tags(
        OrganizationID=id,
        OrganizationIDProviderName=id and provider,
        OrganizationName=name,
        OrganizationLocation=place,
    )
    return tags(Hospital=tags(OrganizationInformation=who) + body + tags(LastUpdateTime=time))


def document(*hospitals):
    """Return a <HospitalStatus> document with these hospitals."""
    return tags(HospitalStatus="\n".join(hospitals))


def capacity(available=None, baseline=None):
    """Return a <Capacity> with these counts."""
    return tags(Capacity=tags(AvailableCount=available, BaselineCount=baseline))


def bed_status(*containers):
    """Return a <HospitalBedCapacityStatus> with one <BedCapacity> for each argument."""
    return tags(HospitalBedCapacityStatus="".join(tags(BedCapacity=each) for each in containers))


def beds(**counts):
    """Return the bed status for keywords of the form `BedType=(available, baseline)`."""
    return bed_status(*(tags(BedType=code) + capacity(*pair) for code, pair in counts.items()))


def distribution(content, kind="Report", status="Actual"):
    """Return the content in an EDXL-DE envelope."""
    header = tags(dateTimeSent=NOON, distributionStatus=status, distributionType=kind)
    payload = tags(contentObject=tags(xmlContent=tags(embeddedXMLContent=content)))
    namespace = "urn:oasis:names:tc:emergency:EDXL:DE:1.0"
    return f'<EDXLDistribution xmlns="{namespace}">{header}{payload}</EDXLDistribution>'


def feed(*entries):
    """Return an Atom feed with these entries."""
    inside = tags(updated="2021-01-01T00:00:00Z") + "".join(tags(entry=each) for each in entries)
    return f'<!-- a feed --><feed xmlns="http://www.w3.org/2005/Atom">{inside}</feed>'


def emergency(traffic):
    """Return an <EmergencyDepartmentStatus> with this traffic status."""
    return tags(EmergencyDepartmentStatus=tags(EMSTraffic=tags(EMSTrafficStatus=traffic)))
