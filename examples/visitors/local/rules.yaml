- name: Adult residents see the events
  for: { credential: [over18, resident=Tokyo] }
  data: events
  allow: read
