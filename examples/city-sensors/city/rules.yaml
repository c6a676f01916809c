- name: Thermometers write what is plausible
  for: { role: device, type: thermometer }
  data: temperature
  allow: write
  where: ['celsius>-40', 'celsius<60']

- name: Loops write traffic
  for: { role: device, type: traffic-loop }
  data: traffic
  allow: write

# Without this, any certified application could read the rows themselves.
- name: Only the control room reads single vehicles
  for: { role: control-room }
  data: traffic
  allow: read

- name: Speeds go to city halls' traffic offices, and to the police
  data: traffic
  share: (city-hall and traffic) or police
