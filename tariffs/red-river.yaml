# yaml-language-server: $schema=tariff.schema.json
format: 1
code: red-river
effective: 2005-02-10

carrier:
  name: Red River Networks LLC
  filing: Idaho Interexchange Reseller Tariff
  address: ["201 Robert S. Kerr, Suite 500", "Oklahoma City, OK 73102"]
  phone: 1-800-860-9505
  regulator: the Idaho Public Utilities Commission
  state: ID
  time_zone: America/Boise
  invoice_prefix: RED

periods:
  section: 3.4.1
  week:
    day: [Mon-Fri 08:00-17:00]
    evening: [Sun-Fri 17:00-23:00]
    night: [Mon-Sun 23:00-08:00, Sat 08:00-23:00, Sun 08:00-17:00]
  holidays: [new-year, independence, labor, thanksgiving, christmas] # 3.5
  on_holidays:
    evening: [Mon-Sun 08:00-23:00]

calls:
  section: 3.4.2
  rounding: down
  split: true
  kinds:
    directory: {price: 0.95, section: 4.3}
  flags:
    payphone: {surcharge: 0.59, section: 4.5}
    relay: {discount: 50%, section: 4.4.4}
    relay-deafblind: {discount: 60%, section: 4.4.4}
    tdd: {periods: {day: evening, evening: night}, section: 4.4.1}
    disabled: {waives: [directory, station], section: "4.4.2, 4.4.3"}

monthly:
  section: 2.11.1

products:
  retail:
    name: Retail 1 Plus
    section: 4.2.1.1
    usage:
      price: 0.089
      first: 30
      then: 6
      per_call: {completion: 0.50}
      directory: 0.75
  pseudo-cic:
    name: Pseudo CIC 1 Plus
    section: 4.2.1.2
    usage:
      origination:
        then: 6
        rates:
          - {from_carrier: rboc, price: 0.0605}
          - {from_carrier: dominant, price: 0.1320}
          - {from_carrier: independent, price: 0.0701}
      then: 6
      rates: &outbound
        - {to_lata: 652, to_carrier: rboc, price: 0.0131}
        - {to_lata: 652, to_carrier: dominant, price: 0.0397}
        - {to_lata: 652, to_carrier: independent, price: 0.0397}
        - {to_lata: 960, to_carrier: rboc, price: 0.0181}
        - {to_lata: 960, to_carrier: dominant, price: 0.0378}
        - {to_lata: 960, to_carrier: independent, price: 0.0378}
      directory: 0.43
  prepaid-pseudo-cic:
    name: Prepaid Pseudo CIC 1 Plus
    section: 4.2.1.3
    prepaid: {}
    usage:
      origination:
        then: 6
        rates:
          - {from_carrier: rboc, price: 0.0635}
          - {from_carrier: dominant, price: 0.1350}
          - {from_carrier: independent, price: 0.0731}
      then: 6
      rates: *outbound
      directory: 0.43
  retail-travel-card:
    name: Retail travel card
    section: 4.2.2.1
    card: true
    usage:
      price: 0.099
      per_call: {completion: 0.50, connection: 0.10}
      directory: 0.75
  wholesale-travel-card:
    name: Wholesale travel card
    section: 4.2.2.2
    card: true
    usage: {price: 0.0725, directory: 0.43}
  prepaid-one-plus:
    name: Prepaid 1 Plus
    section: 4.2.3
    prepaid: {}
    usage:
      origination: {price: 0.0575, then: 60}
      then: 6
      rates: *outbound
      directory: 0.43
  toll-free:
    name: Toll-free service
    section: 4.2.4
    toll_free: true
    usage:
      origination:
        then: 6
        rates:
          - {from_lata: 652, price: 0.0255}
          - {from_lata: 960, price: 0.0877}
      then: 6
      rates: *outbound

  pennytime:
    name: Pennytime card
    section: 4.2.5.1
    card: true
    prepaid: &card {expires: {months: 12, from_first_use: true}, section: 4.1.5}
    usage:
      price: 0.01
      per_call: {connection: 0.49, disconnection: 0.05}
      bong: {price: 0.15, after: 300, every: 180}
  nickeltime:
    name: Nickeltime card
    section: 4.2.5.2
    card: true
    prepaid: *card
    usage:
      price: 0.049
      per_call: {disconnection: 0.05}
      bong: {price: 0.035, after: 420, every: 60}
  amchoice:
    name: Amchoice 10 card
    section: 4.2.5.3
    card: true
    prepaid: *card
    usage: {price: 0.10}

  conference-250: {name: MeetMe conference 250, section: 4.2.6.1, dial_in: true, usage: {price: 0.25, per_call: {setup: 1.99}}}
  conference-220: {name: MeetMe conference 220, section: 4.2.6.2, dial_in: true, usage: {price: 0.22, per_call: {setup: 2.99}}}
  conference-200: {name: MeetMe conference 200, section: 4.2.6.3, dial_in: true, usage: {price: 0.20, per_call: {setup: 3.99}}}
  conference-180: {name: MeetMe conference 180, section: 4.2.6.4, dial_in: true, usage: {price: 0.18, per_call: {setup: 5.99}}}

  contract:
    name: Contract service
    section: 4.4.5
    monthly: {contract: true}

payment:
  section: 2.7.3
  due_days: 12
  late_fee: {rate: 1.5%, monthly: true, section: 2.7.4}
  returned_check: {price: 15.00, section: 2.12.1}
  disconnection: {notice_days: 13, section: 2.16.1} # ten days, from three days after mailing

deposits: {rate: 4%, section: 2.6.1}

outages: {from_hours: 2, unit_hours: 1, section: 2.17.1}

fees:
  reconnection: {name: Reconnection fee, price: 25.00, section: 4.7}

taxes: {group_as: Other taxes and assessments, section: 2.9}

promotions: {days: 90, per_year: true, section: 3.6}
