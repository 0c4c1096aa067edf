"""Random changes to a file's bytes, its text and the members of its container."""

import gzip
import io
import json
import re
import zipfile

_TOKEN = re.compile(rb"[\w.:+-]+")
_VALUES = [
    *("", " ", "0", "-1", "1e999", "1E-999999", "9" * 25, "9" * 5000, "0.5", "1,5", "NaN", "-inf"),
    *("null", "true", "[]", "{}", "²", "٣", "ß", "İ", "\u2028", "\x01", "\\ud800", "\\u0000", "%"),
    *("0001-01-01", "9999-12-31", "9999-12-31T23:59:59-14:00", "0001-01-01T00:00:00+14:00"),
    *("2020-02-30", "24:00:00", "1/1/1", "#REF!", "<5", "a b", "../a", "http://[", "_:a", "@id"),
    *("Total", "A1:XFD1048576", "4294967296", "&#0;", "&amp;", '"', "'", "\\", ",", "\n", "\r"),
]
_JSON_VALUES = [None, True, -1, 0.5, 1e300, 10**30, [], {}, [[]], [{}], [None], "\ud800", *_VALUES]


def mutated(content, rng):
    """Return the content with a few changes. In a container, most changes are to a member."""
    if content.startswith(b"PK") and rng.random() < 0.8:
        return _with_mutated_member(content, rng)
    if content.startswith(b"\x1f\x8b") and rng.random() < 0.5:
        return gzip.compress(mutated(gzip.decompress(content), rng), mtime=0)
    changes = [_flip, _flip, _overwrite, _overwrite, _overwrite, _cut]
    if b"\0" not in content:
        changes = [_flip, _cut, _copy, _move_line, _swap_tokens, *[_replace_token] * 5]
    if content.startswith((b"{", b"[")) and rng.random() < 0.7:
        changes = [_replace_json_value]
    for _ in range(rng.choice([1, 1, 2, 3])):
        content = rng.choice(changes)(content, rng) if content else content
    return content


def _with_mutated_member(content, rng):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        names = old.namelist()
        weights = [0.1 if re.search("theme|docProps|meta|mime", name) else 1 for name in names]
        [chosen] = rng.choices(names, weights)
        for name in names:
            if name != chosen:
                new.writestr(zipfile.ZipInfo(name), old.read(name))
            elif rng.random() < 0.95:
                new.writestr(zipfile.ZipInfo(name), mutated(old.read(name), rng))
    return stream.getvalue()


def _place(content, rng):
    """Return a random offset, seldom one in padding."""
    offsets = [rng.randrange(len(content)) for _ in range(8)]
    return next((at for at in offsets if content[at] not in b"\0\xff "), offsets[0])


def _flip(content, rng):
    at = _place(content, rng)
    return content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :]


def _overwrite(content, rng):
    at = _place(content, rng)
    new = rng.choice([b"\0", b"\xff", b"\x7f", rng.randbytes(1)]) * rng.choice([1, 2, 4])
    return content[:at] + new + content[at + len(new) :]


def _cut(content, rng):
    at = _place(content, rng)
    return content[:at] + content[at + rng.choice([1, 5, 50, len(content)]) :]


def _copy(content, rng):
    source, target = _place(content, rng), _place(content, rng)
    return content[:target] + content[source : source + rng.randrange(80)] + content[target:]


def _move_line(content, rng):
    """Remove, repeat or move one line or one XML element that has no other inside it."""
    parts = re.split(rb"(<[\w:]+[^<>]*(?:/>|>[^<>]*</[\w:]+>)|(?<=\n))", content)
    index = rng.choice([n for n, part in enumerate(parts) if part])
    part = parts.pop(index) if rng.random() < 0.6 else parts[index]
    if rng.random() < 0.7:
        parts.insert(rng.randint(0, len(parts)), part)
    return b"".join(parts)


def _with_token(content, rng, choose):
    if not (tokens := list(_TOKEN.finditer(content))):
        return content
    values = [each for each in tokens if content[each.start() - 1 : each.start()] in b'">,\n']
    old = rng.choice(values or tokens)
    return content[: old.start()] + choose(tokens) + content[old.end() :]


def _replace_token(content, rng):
    return _with_token(content, rng, lambda tokens: rng.choice(_VALUES).encode())


def _swap_tokens(content, rng):
    return _with_token(content, rng, lambda tokens: rng.choice(tokens)[0])


def _replace_json_value(content, rng):
    """Remove a value, or give it another type. The file stays valid JSON or NDJSON."""
    documents = [json.loads(line) for line in content.splitlines()]
    places = [place for document in documents for place in _places(document)]
    if places:
        (holder, key), (other, its_key) = rng.choice(places), rng.choice(places)
        copy, wrapped = json.loads(json.dumps(other[its_key])), [holder[key]] * rng.randint(1, 2)
        holder[key] = rng.choice(
            [copy, wrapped, *rng.choices(_JSON_VALUES[:12] + _JSON_VALUES, k=4)]
        )
        if rng.random() < 0.15:
            del holder[key]
    return "\n".join(map(json.dumps, documents)).encode()


def _places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])
