# yaml-language-server: $schema=tariff.schema.json
format: 1
code: grand-river
effective: 1999-09-02

carrier:
  name: Grand River Long Distance
  filing: PSC Mo. No. 1
  address: ["Grand River Communications, Inc.", "1001 Kentucky Street", "Princeton, MO 64673"]
  # The filing gives no telephone number. Extend this tariff to print one.
  regulator: the Missouri Public Service Commission
  state: MO
  time_zone: America/Chicago
  invoice_prefix: GRAND

periods:
  section: 5.1
  week:
    peak: [Mon-Fri 08:00-20:00]
    off-peak: [Mon-Fri 20:00-08:00, Sat-Sun 00:00-24:00]
  holidays: [new-year, memorial, independence, labor, thanksgiving, christmas]
  on_holidays:
    off-peak: [Mon-Fri 08:00-20:00]

calls:
  section: 3.9.6
  rounding: nearest
  split: true # 3.11.3
  back_bill_months: 24 # 3.6.9
  kinds:
    directory: {price: 1.20, zero_minus: 2.20, section: 5.5}
    automated-collect: {price: 2.35, zero_minus: 3.35, per_minute: 0.15, section: 5.5}
    automated-card: {price: 1.00, zero_minus: 2.00, per_minute: 0.15, section: 5.5}
    collect: {price: 2.35, zero_minus: 3.35, per_minute: 0.15, section: 5.5}
    third-party: {price: 2.35, zero_minus: 3.35, per_minute: 0.15, section: 5.5}
    person: {price: 4.50, zero_minus: 5.50, per_minute: 0.15, section: 5.5}
    station: {price: 2.30, zero_minus: 3.30, per_minute: 0.15, section: 5.5}

monthly:
  section: 3.9.3
  minimum_months: 1
  minimum_section: 3.9.2

products:
  direct-dial:
    name: Direct dial long distance
    section: 5.2.2
    usage: {price: 0.15}
  toll-free:
    name: Toll-free service
    section: 5.3.1
    toll_free: true
    installation: {price: 5.00}
    monthly: {price: 3.00}
    usage:
      rates:
        - {period: peak, price: 0.22}
        - {period: off-peak, price: 0.20}
  personal-800:
    name: Personal 800
    section: 5.3.2
    toll_free: true
    monthly: {price: 2.00}
    usage: {price: 0.20}
  calling-card:
    name: Calling card
    section: 5.4.1
    card: true
    usage:
      price: 0.25
      per_call: {card surcharge: 0.50}
  private-line:
    name: Private line
    section: 5.6
    monthly: {contract: true}

payment:
  section: 3.6.4
  due_days: 0
  timely_days: 21
  late_fee: {flat: 1.20, monthly: true, section: 3.6.4}
  returned_check: {price: 10.00, unless_bank_error: true, section: 3.6.6}
  disconnection: {unpaid_days: 28, notice_days: 5, section: 3.4}

deposits: {rate: 9%, good_bills: 12, cap_months: 2, section: 3.6.5.A}

taxes: {section: 3.6.7}
