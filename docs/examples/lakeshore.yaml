# yaml-language-server: $schema=../../tariffs/tariff.schema.json
# An invented carrier, with mileage bands, jurisdictions and a rate deck.
format: 1
code: lakeshore
effective: 2024-01-01

carrier:
  name: Lakeshore Telephone Cooperative
  filing: Example Tariff No. 1
  address: ["100 Harbor Street", "Duluth, MN 55802"]
  phone: 1-800-555-0142
  state: MN
  time_zone: America/Chicago
  invoice_prefix: LAKE

periods:
  section: 2.1
  week:
    day: [Mon-Fri 07:00-19:00]
    night: [Mon-Fri 19:00-07:00, Sat-Sun 00:00-24:00]
  holidays: [new-year, independence, thanksgiving, 12-24, christmas]
  on_holidays:
    night: [Mon-Fri 07:00-19:00]

calls:
  section: 2.2
  rounding: up
  split: true
  kinds:
    directory: {price: 1.00, section: 3.5}

monthly: {section: 2.3}

products:
  home:
    name: Home line
    section: 3.1
    local: true
    monthly: {price: 18.00, business: 30.00}
    installation: {price: 25.00}
    usage:
      section: 3.2
      rates: # within the state; the first row that matches applies
        - {up_to_miles: 25, price: 0.05}
        - {up_to_miles: 150, period: day, first_price: 0.20, price: 0.10}
        - {up_to_miles: 150, period: night, price: 0.06}
        - {price: 0.15}
      jurisdictions:
        local: {price: 0, section: 3.1}
        interstate: {price: 0.08, first: 30, then: 6, section: 3.3}
        international: {deck: lakeshore-international.csv, section: 3.4}
  home-plus:
    like: home
    name: Home Plus line
    monthly: {price: 24.00, business: 36.00}
    usage: {included_minutes: 100}

payment:
  section: 2.4
  due_days: 25
  late_fee: {rate: 1%, monthly: true, section: 2.5}
  returned_check: {price: 20.00, section: 2.6}

deposits: {rate: 3%, good_bills: 12, section: 2.7}

outages: {from_hours: 24, unit_hours: 24, section: 2.8}

fees:
  reconnection: {name: Reconnection fee, price: 15.00, section: 3.6}

offers:
  free-installation:
    name: Free installation
    section: 4.1
    standing: [new]
    discount: {on: [installation], percent: 100%}

revisions:
  - effective: 2025-07-01
    products:
      home: {monthly: {price: 19.50}}
