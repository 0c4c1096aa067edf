<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
  <id>{{ base }}/changes</id>
  <title>{{ settings.title }}: changes</title>
  <updated>{{ updated.isoformat() }}</updated>
  <author><name>{{ settings.publisher or settings.title }}</name></author>
  <link rel="self" href="{{ base }}/changes{{ '?before=' ~ before if before }}"/>
  <link rel="alternate" type="text/html" href="{{ link('/submissions') }}"/>
  <link rel="first" href="{{ link('/changes') }}"/>
  {% if older %}
  <link rel="next" href="{{ link('/changes', before=older) }}"/>
  {% endif %}
  {% for each in submissions %}
  <entry>
    <id>{{ base }}/submissions/{{ each.number }}</id>
    <title>Submission {{ each.number }}: {{ each.outcome }}</title>
    <updated>{{ each.time.isoformat() }}</updated>
    <author><name>{{ each.by }}</name></author>
    <category term="{{ each.action }}"/>
    <link rel="alternate" href="{{ link('/submissions/' ~ each.number) }}"/>
    <link rel="enclosure" type="text/uri-list" href="{{ link('/submissions/' ~ each.number ~ '/changed.txt') }}"/>
    <summary>{{ each.outcome }}.{{ " " ~ each.reason if each.reason }}</summary>
  </entry>
  {% endfor %}
</feed>
