# Three applications with overlapping views of two buildings. The readings are made up.
model:
  electricity: { building: string, time: datetime, kwh: number }
  water: { building: string, time: datetime, litres: integer }

countries:
  FI: { policy: national }

platform: { country: FI }

gateways:
  city:
    country: FI
    policy: city
    data:
      electricity: { file: electricity.csv }
      water: { file: water.csv }

applications:
  power-company: { country: FI, type: facilities, wants: { FI: [electricity, water] } }
  waterworks: { country: FI, type: facilities, wants: { FI: [electricity, water] } }
  landlord: { country: FI, type: facilities, wants: { FI: [electricity, water] } }
