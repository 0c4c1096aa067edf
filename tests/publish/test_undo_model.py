"""Random imports, corrections, links, withdrawals and reverts, compared with a simple model.

UNDO_EXAMPLES=500 runs more of them.
"""

import os
import re
import tempfile
from copy import deepcopy
from pathlib import Path

from click.testing import CliRunner
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from cdc_ld import Site
from cdc_ld.cli import main
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.rdf.terms import python_value
from cdc_ld.store.folder import DataFolder
from tests.formats.have.samples import beds, document, hospital
from tests.publish.site_model import Model, Refused, replayed
from tests.support import record, write_csv

IDS, DAYS = st.sampled_from("123"), st.sampled_from(["2020-05-01"] * 3 + ["2020-05-02"])
OCCUPIED, NAMES = st.sampled_from([40, 50, 60]), st.sampled_from(["Elm", "Oak"])
_OTHER_BEDS = dict.fromkeys(
    ("AdultICU", "PediatricICU", "Burn", "Pediatrics", "Psychiatric"), (0, 0)
)


class SiteAndModel(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.site, self.model = Site(self.folder / "site"), Model()
        self.submissions = {}
        """By number: the steps that had an effect, or the number of the submission reverted."""
        self.run("init")

    def teardown(self):
        try:
            check = self.run("check")
            assert (check.exit_code, check.stdout) == (0, "0 errors, 0 warnings.\n"), check.output
        finally:
            self.scratch.cleanup()

    def run(self, *words):
        words = [*map(str, words), "--data", str(self.site.path)]
        return CliRunner().invoke(main, words, catch_exceptions=False)

    def apply(self, words, *steps):
        """Run a command, which the model says is made of these steps."""
        model, effective = deepcopy(self.model), []
        try:
            for name, *arguments in steps:
                before = deepcopy(model)
                getattr(model, name)(*arguments)
                effective += [(name, *arguments)] * (model != before)
        except Refused:
            assert self.run(*words).exit_code == 1
            return
        result = self.run(*words)
        assert result.exit_code == 0, result.output
        self.model = model
        if effective:
            self.submissions[len(self.submissions) + 1] = effective

    def in_force(self):
        """The numbers of the submissions that are not reverted, the newest first."""
        undone = set()
        for number, steps in reversed(self.submissions.items()):
            if number not in undone and isinstance(steps, int):
                undone.add(steps)
        return [number for number in reversed(self.submissions) if number not in undone]

    def steps_in_force(self, without=None):
        steps = (self.submissions[n] for n in reversed(self.in_force()) if n != without)
        return [step for each in steps if isinstance(each, list) for step in each]

    @rule(given=st.dictionaries(st.tuples(IDS, DAYS), OCCUPIED, min_size=1, max_size=3))
    def import_records(self, given):
        given = {(self.model.owner(id), day): (id, day, n) for (id, day), n in given.items()}
        lines = [record(id, day, 100, numBedsOcc=n) for id, day, n in given.values()]
        steps = [("send_record", *row) for row in given.values()]
        self.apply(["import", write_csv(self.folder / "beds.csv", lines)], *steps)

    @rule(id=IDS, day=DAYS, occupied=OCCUPIED, name=NAMES)
    def import_a_record_with_a_name(self, id, day, occupied, name):
        line = record(id, day, 100, numBedsOcc=occupied, facilityName=name)
        steps = ("send_record", id, day, occupied), ("send_name", id, name)
        self.apply(["import", write_csv(self.folder / "beds.csv", [line])], *steps)

    @rule(id=IDS, day=DAYS, hour=st.sampled_from([10, 12, 14]), occupied=OCCUPIED)
    def import_a_status_report(self, id, day, hour, occupied):
        id, path = self.model.owner(id), self.folder / "status.xml"
        if self.model.statuses.get((id, day, hour)) != occupied:
            body = beds(MedicalSurgical=(100 - occupied, 100), **_OTHER_BEDS)
            path.write_text(document(hospital(body, id, name=None, time=f"{day}T{hour}:00:00Z")))
            self.apply(["import", path], ("send_status", id, day, hour, occupied))

    @precondition(lambda self: self.model.records)
    @rule(data=st.data())
    def withdraw_a_record(self, data):
        key = data.draw(st.sampled_from(sorted(self.model.records)))
        self.apply(["withdraw", *key], ("withdraw_record", *key))

    @precondition(lambda self: self.model.statuses)
    @rule(data=st.data())
    def withdraw_a_status_report(self, data):
        key = data.draw(st.sampled_from(sorted(self.model.statuses)))
        self.apply(["withdraw", self.statuses()[key][0]], ("withdraw_status", *key))

    @precondition(lambda self: self.model.hospitals)
    @rule(data=st.data(), other=IDS)
    def link_or_unlink(self, data, other):
        id = data.draw(st.sampled_from(sorted(self.model.hospitals)))
        if other in self.model.hospitals[id]["aliases"]:
            self.apply(["hospital", "unlink", other], ("unlink", other))
        else:
            self.apply(["hospital", "link", id, other], ("link", id, other))

    @precondition(lambda self: self.model.hospitals)
    @rule(data=st.data(), name=st.none() | NAMES)
    def edit_or_remove(self, data, name):
        id = data.draw(st.sampled_from(sorted(self.model.hospitals)))
        if name:
            self.apply(["hospital", "edit", id, "--name", name], ("edit", id, name))
        else:
            self.apply(["hospital", "remove", id], ("remove", id))

    @precondition(lambda self: self.submissions)
    @rule(data=st.data())
    def revert_any(self, data):
        self.revert(data.draw(st.sampled_from(sorted(self.submissions))))

    @precondition(lambda self: self.steps_in_force())
    @rule()
    def revert_the_newest_change(self):
        self.revert(next(n for n in self.in_force() if isinstance(self.submissions[n], list)))

    def revert(self, number):
        result, in_force = self.run("revert", number), self.in_force()
        if result.exit_code == 0:
            assert number in in_force
            self.submissions[len(self.submissions) + 1] = number
            self.model = replayed(self.steps_in_force())
        elif number not in in_force:
            assert "reverted already" in result.stderr
        elif "nothing that can be put back" in result.stderr:
            assert replayed(self.steps_in_force(without=number)) == self.model
        else:
            named = set(map(int, re.findall(r"^  submission (\d+):", result.stderr, re.MULTILINE)))
            assert named and named <= {n for n in in_force if n > number}, result.stderr
            assert all(self.ids_in(later) & self.ids_in(number) for later in named)

    def ids_in(self, number):
        """The ids that a submission named, and every id that was ever linked to those."""
        while isinstance(steps := self.submissions[number], int):
            number = steps
        ids = {step[1] for step in steps}
        lists = [each for each in self.submissions.values() if isinstance(each, list)]
        links = [set(step[1:]) for each in lists for step in each if step[0] == "link"]
        for link in links * 2:
            ids |= link if link & ids else set()
        return ids

    def rows(self, query):
        """Straight from Oxigraph, which is quicker. `check` compares the tables with it."""
        store = DataFolder(self.site.path).current().store
        found = store.query(query, prefixes=PREFIXES)
        return [tuple(term and python_value(term) for term in row) for row in found]

    def statuses(self):
        query = """SELECT ?r ?time ?free { ?r a cap:StatusReport ; cap:updatedAt ?time ;
          cap:bedCapacity [ cap:baselineCount 100 ; cap:availableCount ?free ] }"""
        return {
            (iri.split("/")[-3], str(time.date()), time.hour): (iri, 100 - free)
            for iri, time, free in self.rows(query)
        }

    @invariant()
    def the_site_holds_what_the_model_does(self):
        query = """SELECT ?id ?day ?occupied (HOURS(?time) AS ?hour) {
          ?h schema:healthcareReportingData ?r . ?r schema:cvdFacilityId ?id ;
          schema:cvdCollectionDate ?day ; schema:cvdNumBedsOcc ?occupied
          OPTIONAL { ?r prov:wasDerivedFrom ?source OPTIONAL { ?source cap:updatedAt ?time } } }"""
        records = [((id, str(day)), (n, hour)) for id, day, n, hour in self.rows(query)]
        assert sorted(records) == sorted(self.model.records.items())
        assert {key: n for key, (_, n) in self.statuses().items()} == self.model.statuses
        query = """SELECT ?h ?name ?id { ?h a schema:Hospital ; schema:identifier/schema:value ?id
          OPTIONAL { ?h schema:name ?name } }"""
        assert {(h.rpartition("/")[2], *rest) for h, *rest in self.rows(query)} == {
            (id, about["name"], each)
            for id, about in self.model.hospitals.items()
            for each in (id, *about["aliases"])
        }
        count = self.rows("SELECT (COUNT(*) AS ?n) { ?s a cap:Submission }")
        assert count == [(len(self.submissions),)]


TestUndo = SiteAndModel.TestCase
TestUndo.settings = settings(
    max_examples=int(os.environ.get("UNDO_EXAMPLES", "6")),
    stateful_step_count=20,
    phases=[Phase.generate],  # shrinking takes minutes
)
