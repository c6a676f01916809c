# Two local clouds and three countries. The data is generated, and the tables are examples, not law.
model:
  activity: { owner: string, date: date, steps: integer }
  weight: { owner: string, time: datetime, kg: number }
  temperature: { date: date, celsius: number }

countries:
  GB: { policy: gb/national }
  JP: { policy: jp/national, suite: camellia-256-ctr+hmac-sha256 }
  US: { policy: us/national }

platform: { country: JP }

gateways:
  london:
    country: GB
    policy: gb/london
    controller:
      name: Example Health Cloud
      contact: Data protection officer
      address: { street: 1 Example Street, locality: London, country: GB }
      email: dpo@example.org
      phone: '+44 20 7946 0000'
    notice:
      version: '1'
      url: https://example.org/privacy/1
      language: en
      purposes: { health-research: Studies of exercise and health }
      data: { activity: Your daily steps, weight: Your weight }
      sensitive: { activity: Health, weight: Health }
      retention: Five years
      withdrawal: Use the console, or write to dpo@example.org.
      translations:
        ja:
          purposes: { health-research: 運動と健康の研究 }
          data: { activity: 毎日の歩数, weight: 体重 }
          fields: { date: 日付, steps: 歩数, time: 日時, kg: 体重（kg） }
    owners: { file: data/owners.csv, attributes: { age: integer, borough: string } }
    data:
      activity: { file: data/activity.csv }
      weight: { file: data/weight.csv }
      temperature: { file: data/london-temperature.csv }
  tokyo:
    country: JP
    data:
      temperature:
        file: data/tokyo-temperature.csv
        columns: { date: 年月日, celsius: 平均気温 }

applications:
  kenko-lab:
    country: JP
    type: health-research
    wants: { GB: [activity, weight, temperature], JP: [temperature] }
  ad-broker:
    country: US
    type: marketing
    wants: { GB: [activity, temperature] }
