# Sensors that write under capabilities, and traffic figures for whoever holds the right attributes. All of it is made up.
model:
  temperature: { owner: string, device: string, time: datetime, celsius: number }
  traffic: { device: string, time: datetime, road: string, speed: number }

countries:
  ES: { policy: spain }
  JP: { policy: japan }

platform: { country: ES }

gateways:
  santander:
    country: ES
    policy: city
    coap: { url: 'coap://127.0.0.1:25683' }
    data:
      temperature: { devices: thermometer, keep: 90days }
      traffic: { devices: traffic-loop, keep: 30days, ownersAdd: false }
    streams:
      # A city would take 5min. This is short so that there is something to see.
      road-speeds: { data: traffic, window: 5s, field: speed, by: [road] }

applications:
  heating: { country: ES, type: energy, wants: { ES: [temperature] } }
  police: { country: ES, type: mobility, wants: { ES: [traffic] } }
  mitaka: { country: JP, type: mobility, wants: { ES: [traffic] } }
