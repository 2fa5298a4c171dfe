# yaml-language-server: $schema=tariff.schema.json
format: 1
code: big-river
effective: 2009-03-25 # the day of issue; the filing leaves its effective date blank

carrier:
  name: Big River Telephone Company, LLC
  filing: Idaho Tariff No. 1
  address: ["24 S. Minnesota Ave.", "Cape Girardeau, MO 63703"]
  phone: 1-800-455-1608
  regulator: the Idaho Public Utilities Commission at 1-800-432-0369
  state: ID
  time_zone: America/Boise
  invoice_prefix: BIG

# No price depends on the time of day. Holidays only move due dates.
periods:
  section: 1
  holidays: [new-year, memorial, independence, labor, thanksgiving, christmas]

calls:
  section: 2.8.3
  cycle_start_prices: true
  kinds:
    directory: {price: 0.50, section: 4.6}
    person: {price: 4.00, section: 4.7}
    station: {price: 2.00, section: 4.7}

monthly:
  section: 4.1
  keep_invoiced_price: true # 2.8.4

products:
  line:
    name: Exchange line
    section: 4.2, 4.4
    local: true
    monthly: {price: 20.00, business: 28.00}
    installation: {months: 1}
    usage:
      jurisdictions:
        local: {price: 0, section: 3.1.1}
  local-advantage:
    like: line
    name: Local Advantage
    section: 4.3.1, 4.5.1
    monthly: {price: 22.00, business: 28.00}
    usage: {included_minutes: 60, section: "3.3.1, 3.5.1"}
  regional-advantage:
    like: line
    name: Regional Advantage
    section: 4.3.2, 4.5.2
    monthly: {price: 22.00, business: 28.00}
    usage: {price: 0, section: "3.3.2, 3.5.2"}
  national-advantage:
    like: line
    name: National Advantage
    section: 4.3.3, 4.5.3
    monthly: {price: 22.00, business: 28.00}
    usage:
      price: 0
      section: 3.3.3, 3.5.3
      jurisdictions:
        interstate:
          price: 0
          section: 3.3.3, 3.5.3
          # Only the continental United States is included.
          not_to: [AK, HI, PR, VI, GU, AS, MP, AB, BC, MB, NB, NL, NS, NT, NU, ON, PE, QC, SK, YT]

  call-waiting:
    name: Call Waiting
    section: 4.2, 4.4
    local: true
    monthly: &feature {price: 3.00, business: 4.00} # repeated below, so that revising one feature leaves the others
    installation: {months: 1}
  caller-id: {like: call-waiting, name: Caller ID, monthly: {price: 5.00, business: 6.00}}
  three-way-calling: {like: call-waiting, name: 3-Way Calling, monthly: *feature}
  speed-calling: {like: call-waiting, name: Speed Calling, monthly: *feature}
  automatic-call-back: {like: call-waiting, name: Automatic Call Back, monthly: *feature}
  call-forwarding-busy-line: {like: call-waiting, name: Call Forwarding Busy Line, monthly: *feature}
  call-forwarding-no-answer: {like: call-waiting, name: Call Forwarding No Answer, monthly: *feature}
  call-forwarding-variable: {like: call-waiting, name: Call Forwarding Variable, monthly: *feature}
  preferred-call-forwarding: {like: call-waiting, name: Preferred Call Forwarding, monthly: *feature}
  remote-activation-call-forwarding: {like: call-waiting, name: Remote Activation Call Forwarding, monthly: *feature}
  remote-call-forwarding: {like: call-waiting, name: Remote Call Forwarding, monthly: *feature}
  hunting: {like: call-waiting, name: Hunting, section: "3.4.1, 4.4", class: business, monthly: *feature}

  additional-listing: {name: Additional listing, section: 4.8.2, local: true, monthly: {price: 1.50, business: 2.50}}
  non-published: {name: Non-published listing, section: 4.8.3, local: true, monthly: {price: 1.50}}
  non-listed: {name: Non-listed number, section: 4.8.4, local: true, monthly: {price: 1.50}}

  fractional-ds1:
    name: Fractional DS-1 leased line
    section: 4.9.1
    local: true
    monthly: {price: 120.00, per_mile: 1.25}
    installation: {months: 1}
  ds1: {like: fractional-ds1, name: DS-1 leased line, monthly: {price: 130.00, per_mile: 1.25}}
  ds3: {like: fractional-ds1, name: DS-3 leased line, monthly: {price: 2000.00, per_mile: 12.00}}

payment:
  section: 2.8.5
  due_days: 21
  due_on_business_day: true
  timely_days: 30 # 2.8.6
  dispute_days: 90 # 2.9.9
  late_fee: {rate: 1.5%, section: 2.8.6}
  returned_check: {price: 25.00, section: 2.9.3}
  disconnection: {notice_days: 10, business_day_only: true, section: 2.12}

outages: {from_hours: 24, unasked_over_hours: 48, unit_hours: 1, credit_over: 1.00, section: 2.9.8}

taxes: {section: 2.14}

promotions: {months: 6, section: 3.11}
