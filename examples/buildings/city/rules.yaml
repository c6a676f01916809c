- name: Electricity in both buildings
  for: { application: power-company, country: FI }
  data: electricity
  allow: read

- name: Water in both buildings
  for: { application: waterworks, country: FI }
  data: water
  allow: read

- name: All of building A
  for: { application: landlord, country: FI }
  data: [electricity, water]
  allow: read
  where: building=A
