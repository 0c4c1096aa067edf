"""The vocabulary of bed censuses."""

from cdc_ld.model.fields import Definition, cap_field
from cdc_ld.model.vocabulary import Namespace

CENSUS_DAY = cap_field("censusDay", "Day", "The day of a bed census, at the hospital.", "date")

# fmt: off
CENSUS_TERMS = {
    "BedCensus": Definition(
        "Bed census", "One hospital's beds and patients at one instant, by level of care.", True),
    "LevelCount": Definition(
        "Level count", "The beds of one level of care. Levels do not overlap.", True),
    "GroupCount": Definition(
        "Group count", "The sum over a group of levels. Adult ICU is a part of Adult.", True),
    "SurgeCount": Definition(
        "Surge count", "The surge beds. The active ones also count in their levels.", True),
    "censusTime": Definition(
        "Census time", "When the beds were counted, by the hospital's clock.",
        value_type="xsd:dateTime"),
    "levelCount": Definition("Level count", "Links a bed census to one level of care."),
    "groupCount": Definition("Group count", "Links a bed census to one group of levels."),
    "surgeCount": Definition("Surge count", "Links a bed census to its surge beds."),
    "careCode": Definition("Level or group", "The name of a level of care, or of a group."),
    "census": Definition("Census", "Patients in active beds, with those in hallway beds."),
    "activeBeds": Definition("Active beds", "Active regular and surge beds, staffed or not."),
    "capacity": Definition(
        "Capacity", "Active regular and surge beds, less those that are not staffed."),
    "availableCapacity": Definition("Available", "Capacity that is neither occupied nor blocked."),
    "blockedBeds": Definition("Blocked", "Empty active beds that cannot take a patient."),
    "hallwayCensus": Definition(
        "In hallway beds", "Occupied hallway and overflow beds: in census, and not in capacity."),
    "inactiveCapacity": Definition("Inactive capacity", "Surge beds that are not in service."),
    "occupancy": Definition(
        "Occupancy",
        "Census over capacity, where 1 is full. For surge it is over active and inactive "
        "capacity, and for the emergency department over the peak census.",
        value_type="xsd:decimal"),
    "covidCensus": Definition("COVID-19 census", "Patients with suspected or confirmed COVID-19."),
    "covidConfirmed": Definition("Confirmed COVID-19", "Patients with confirmed COVID-19."),
    "covidSuspected": Definition("Suspected COVID-19", "Patients with suspected COVID-19."),
    "inpatientsConfirmed": Definition(
        "Confirmed inpatients", "The whole hospital's inpatients with confirmed COVID-19."),
    "inpatientsSuspected": Definition(
        "Suspected inpatients", "The whole hospital's inpatients with suspected COVID-19."),
    "icuConfirmed": Definition("Confirmed in ICU", "All ICUs' patients with confirmed COVID-19."),
    "icuSuspected": Definition("Suspected in ICU", "All ICUs' patients with suspected COVID-19."),
    "covidOccupancy": Definition(
        "COVID-19 occupancy", "COVID-19 census over capacity.", value_type="xsd:decimal"),
    "admittedCensus": Definition(
        "Admitted census", "Emergency patients with an order for an inpatient or observation bed."),
    "peakCensus": Definition(
        "Peak census",
        "The 95th percentile of the emergency census at this hour, over the six months before."),
    "historyDays": Definition("Days of history", "How many days the peak census rests on."),
    "shortHistory": Definition(
        "Short history", "Whether the peak census rests on under nine in ten days of six months."),
    "covidAdmissions": Definition(
        "COVID-19 admissions",
        "COVID-19 inpatients who were admitted on the day before the census, and are still in a "
        "bed."),
    "covidAdmissionsLastWeek": Definition(
        "COVID-19 admissions, last seven days",
        "The sum of the COVID-19 admissions in the first census of each of the last seven days."),
    "covidAdmissionsPriorWeek": Definition(
        "COVID-19 admissions, prior seven days", "That sum for the seven days before the last."),
    "covidAdmissionsGrowth": Definition(
        "Growth in COVID-19 admissions",
        "The last seven days less the prior seven, over the prior seven: 0.5 is a rise of 50%.",
        value_type="xsd:decimal"),
}
# fmt: on

CAP = Namespace("cap", CENSUS_TERMS)
