# A visitor's own attributes, two vendors, and open data for people who prove that they live here. All of it is made up.
model:
  profile: { owner: string, language: string, allergies: string, shoeSize: number, stepFree: boolean }
  events: { date: date, title: string }

countries:
  JP: { policy: national }

platform: { country: JP }

gateways:
  tokyo:
    country: JP
    policy: local
    data:
      profile: { personal: true }
      events: { file: events.csv }
    notice:
      version: '1'
      url: https://example.org/privacy
      language: en
      purposes: { restaurant: Restaurants, shop: Shops }
      data: { profile: About you }
      fields: { language: Language, allergies: Allergies, shoeSize: Shoe size, stepFree: Needs step-free access }
      translations:
        ja:
          purposes: { restaurant: 飲食店, shop: 小売店 }
          data: { profile: あなたの情報 }
          fields: { language: 言語, allergies: アレルギー, shoeSize: 靴のサイズ, stepFree: 段差のない経路が必要 }

applications:
  noodle-bar: { country: JP, type: restaurant, wants: { JP: [profile] } }
  shoe-shop: { country: JP, type: shop, wants: { JP: [profile] } }
