# yaml-language-server: $schema=tariff.schema.json
format: 1
code: rrv
effective: 2008-08-16

carrier:
  name: RRV Enterprises, Inc. d/b/a Consumer Access
  filing: Idaho Tariff No. 1
  address: ["6300 Richmond Avenue, Suite 303", "Houston, TX 77057"]
  remit_to: ["P.O. Box 571899", "Houston, TX 77257"]
  phone: 1-800-570-7305
  regulator: the Idaho Public Utilities Commission
  state: ID
  time_zone: America/Boise
  invoice_prefix: RRV

periods:
  section: 1.1
  week:
    day: [Mon-Fri 08:00-17:00]
    evening: [Sun-Fri 17:00-23:00]
    night: [Mon-Sun 23:00-08:00, Sat 08:00-23:00, Sun 08:00-17:00]
  holidays: [new-year, memorial, independence, labor, thanksgiving, christmas]
  # Nights and weekends keep their own rate, which is never the higher one.
  on_holidays:
    evening: [Mon-Fri 08:00-17:00]

calls:
  section: 4.1
  rounding: up
  kinds:
    directory: {price: 0.85, section: 4.5}

monthly:
  section: 2.8.4
  credit_late_start: true

products:
  mts:
    name: Long distance
    section: 4.2
    monthly: {price: 2.96}
    usage:
      rates:
        - {period: day, price: 0.404}
        - {period: evening, price: 0.344}
        - {period: night, price: 0.344}
  toll-free:
    name: Toll-free service
    section: 4.3
    toll_free: true
    monthly: {price: 3.05}
    minimum: {price: 5.00}
    usage: {price: 0.25}
  travel-card:
    name: Travel card
    section: 4.4
    card: true
    installation: {price: 4.96}
    minimum: {price: 7.94, in_advance: true}
    usage:
      price: 0.25
      per_call: {card surcharge: 0.50}

payment:
  section: 2.7.6
  due_days: 20
  dispute_days: 65 # 2.8.1.D: 60 days, starting 5 days after the bill
  refund_days: 45 # 2.7.3
  late_fee: {rate: 1.5%, section: 4.6}
  returned_check: {price: 15.00, section: 4.7}
  disconnection: {unpaid_days: 30, notice_days: 5, section: 2.8.3}

# The Commission sets the interest rate. Give it on each deposit, or extend this tariff with rates.
deposits: {good_bills: 12, cap_months: 2, section: 2.7.3}

outages: {from_hours: 2, unit_hours: 2, include_minimum: true, section: 2.8.1}

taxes: {section: 2.7.6.E}
