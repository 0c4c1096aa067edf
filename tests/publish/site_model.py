"""A site as two dicts. It knows no archives: to revert, replay every other step from the start."""

from dataclasses import dataclass, field


class Refused(Exception):
    pass


@dataclass
class Model:
    hospitals: dict = field(default_factory=dict)
    """{id: {"name": str | None, "aliases": set, "is_edited": bool}}"""
    records: dict = field(default_factory=dict)
    """{(id, day): (occupied beds, the hour of its status report, or None if it was sent)}"""
    statuses: dict = field(default_factory=dict)
    """{(id, day, hour): occupied beds}"""

    def owner(self, id):
        return next((h for h, about in self.hospitals.items() if id in about["aliases"]), id)

    def add(self, id):
        self.hospitals.setdefault(id, {"name": None, "aliases": set(), "is_edited": False})
        return self.hospitals[id]

    def send_record(self, id, day, occupied):
        self.add(id := self.owner(id))
        self.records[id, day] = (occupied, None)

    def send_name(self, id, name):
        if not (about := self.add(self.owner(id)))["is_edited"]:
            about["name"] = name

    def send_status(self, id, day, hour, occupied):
        self.add(id := self.owner(id))
        if self.statuses.get((id, day, hour)) != occupied:
            self.statuses[id, day, hour] = occupied
            self._derive(id, day)

    def _derive(self, id, day):
        if self.records.get((id, day), (0, "derived"))[1] is not None:
            self.records.pop((id, day), None)
            if hours := [hour for *key, hour in self.statuses if key == [id, day]]:
                self.records[id, day] = (self.statuses[id, day, max(hours)], max(hours))

    def withdraw_record(self, id, day):
        """In a replay, the record may be missing: its only source may have been reverted."""
        if self.records.pop((id, day), (0, "derived"))[1] is None:
            self._derive(id, day)

    def withdraw_status(self, id, day, hour):
        del self.statuses[id, day, hour]
        self._derive(id, day)

    def edit(self, id, name):
        self.hospitals[id] |= {"name": name, "is_edited": True}

    def remove(self, id):
        if any(key[0] == id for key in (*self.records, *self.statuses)):
            raise Refused
        del self.hospitals[id]

    def unlink(self, alias):
        self.hospitals[self.owner(alias)]["aliases"].remove(alias)

    def link(self, id, other):
        if self.owner(other) == id:
            return
        if self.owner(other) != other:
            raise Refused
        kept, gone = self.hospitals[id], self.add(other)
        kept["aliases"] |= {other, *self.hospitals.pop(other)["aliases"]}
        if not kept["is_edited"] and (gone["is_edited"] or not kept["name"]):
            kept |= {"name": gone["name"], "is_edited": gone["is_edited"]}
        moved = set()
        for key in [key for key in self.statuses if key[0] == other]:
            occupied, target = self.statuses.pop(key), (id, *key[1:])
            moved |= {target} - self.statuses.keys()
            if self.statuses.setdefault(target, occupied) != occupied:
                raise Refused
        for day in [day for owner, day in self.records if owner == other]:
            self._join_day(id, day, self.records.pop((other, day)), moved)

    def _join_day(self, id, day, theirs, moved):
        own = self.records.get((id, day))
        sent = {each for each in (own, theirs) if each and each[1] is None}
        if len(sent) > 1:
            raise Refused
        if sent:
            self.records[id, day] = sent.pop()
        elif any(key[1] == day for key in moved):
            self.records[id, day] = max(filter(None, (own, theirs)), key=lambda each: each[1])


def replayed(steps):
    """`steps` are tuples of a method's name and its arguments."""
    model = Model()
    for name, *arguments in steps:
        getattr(model, name)(*arguments)
    return model
