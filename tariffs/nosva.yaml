# yaml-language-server: $schema=tariff.schema.json
format: 1
code: nosva
effective: 2008-07-15

carrier:
  name: NOSVA Limited Partnership
  filing: Idaho Price List
  address: ["4380 Boulder Highway", "Las Vegas, NV 89121"]
  # The filing gives no telephone number. Extend this tariff to print one.
  regulator: the Idaho Public Utilities Commission
  state: ID
  time_zone: America/Boise
  invoice_prefix: NOSVA

periods:
  section: 3.4
  week:
    peak: [Mon-Fri 09:00-16:00]
    off-peak: [Mon-Fri 16:00-09:00, Sat-Sun 00:00-24:00]
  holidays: [new-year, independence, labor, thanksgiving, christmas]
  on_holidays:
    off-peak: [Mon-Fri 09:00-16:00]

calls:
  section: 3.2.11
  rounding: up
  split: true # 3.2.10
  kinds:
    directory: {price: 1.25, section: 4.7.1}
  flags:
    payphone: {surcharge: 0.69, section: 4.7.2}
    mobile: {price: 0.219, section: 4.24}
  units:
    section: 3.2.8
    table:
      - {up_to_seconds: 18, units: 3.2}
      - {up_to_seconds: 22, units: 3.3}
      - {up_to_seconds: 24, units: 3.4}
      - {up_to_seconds: 26, units: 3.5}
      - {up_to_seconds: 29, units: 3.6}
      - {up_to_seconds: 30, units: 3.7}
      - {up_to_seconds: 35, units: 3.9}
      - {up_to_seconds: 36, units: 4.0}
      - {up_to_seconds: 42, units: 4.1}
      - {up_to_seconds: 44, units: 4.2}
      - {up_to_seconds: 48, units: 4.3}
      - {up_to_seconds: 53, units: 4.4}
      - {up_to_seconds: 54, units: 4.5}
      - {up_to_seconds: 58, units: 4.6}
      - {up_to_seconds: 59, units: 4.7}
      - {up_to_seconds: 60, units: 4.8}
    formulas:
      - {times: 2.2, plus: 2.6}
      - {from_minutes: 20, times: 1, plus: 26.6}

# Prices are for a whole call unit: ten times the filing's incremental unit (5.8, 3.2.8).
products:
  basic-q:
    name: Basic Q
    section: 4.8
    usage: {price: 0.275, units: true, first: 18, then: 6}
  classic-q: {like: basic-q, name: Classic Q, section: 4.9, plan_minimum: 5.00, usage: {price: 0.226}}
  classic-2: {like: basic-q, name: Classic 2, section: 4.10, plan_minimum: 10.00, usage: {price: 0.199}}
  classic-1: {like: basic-q, name: Classic 1, section: 4.11, plan_minimum: 15.00, usage: {price: 0.189}}
  universal: {like: basic-q, name: Universal, section: 4.12, plan_minimum: 20.00, usage: {price: 0.179}}
  prime-2: {like: basic-q, name: Prime 2, section: 4.13, plan_minimum: 25.00, usage: {price: 0.139}}
  prime-1: {like: basic-q, name: Prime 1, section: 4.14, plan_minimum: 30.00, usage: {price: 0.129}}
  super-1: {like: basic-q, name: Super 1, section: 4.15, plan_minimum: 35.00, usage: {price: 0.119}}
  super-2: {like: basic-q, name: Super 2, section: 4.16, plan_minimum: 40.00, usage: {price: 0.109}}
  cairo-1: {like: basic-q, name: Cairo 1, section: 4.17, plan_minimum: 25.00, usage: {price: 0.109}}
  cairo-2: {like: basic-q, name: Cairo 2, section: 4.18, plan_minimum: 30.00, usage: {price: 0.049}}
  x-1: {name: X-1, section: 4.19.1.A, plan_minimum: 100.00, usage: {price: 0.119, first: 18, then: 6}}
  x-2: {name: X-2, section: 4.19.1.B, plan_minimum: 110.00, usage: {price: 0.109, first: 18, then: 6}}
  rrn: {name: RRN plan, section: 5.14, usage: {price: 0.119, first: 18, then: 6}}
  calling-card:
    name: Calling card
    section: 4.25
    card: true
    usage:
      units: true
      first: 18
      then: 6
      rates:
        - {period: peak, price: 0.306}
        - {period: off-peak, price: 0.275}
      per_call: {bong: 0.50} # 4.26
  debit-card: {name: Debit card, section: 5.6.4, card: true, prepaid: {}, usage: {price: 0.306}}
  century-card: {name: Century card, section: 5.12.2, card: true, prepaid: {}, usage: {price: 0.75}}

categories:
  section: 3.7
  ladder: [cairo-2, cairo-1, super-2, super-1, prime-1, prime-2, universal, classic-1, classic-2, classic-q, basic-q]
  steps: 2
  in_service_months: 3
  quiet_invoices: 3

payment:
  section: 2.9
  due_days: 30
  dispute_days: 30 # 2.6
  late_fee: {rate: 1.5%, not_on_penalties: true, section: 2.9}
  disconnection: {unpaid_days: 20, notice_days: 5, section: 2.5.1.F}

taxes: {section: 2.8}

recourse:
  section: 4.7.3
  periods: 6
  prices:
    - {up_to_day: 17, price: 0.558}
    - {price: 0.279}
  card_price: 0.306

offers:
  free-6-12:
    name: 6th and 12th invoices free
    section: 5.6.2
    standing: [new, save, winback]
    credits:
      - invoices: [6, 12]
        of: average
        needs: {usage: true, clean: true, confirmed: each, chosen_before_period: 11}
  free-6-10-14:
    name: 6th, 10th and 14th invoices free
    section: 5.6.3
    standing: [new, save, winback]
    credits:
      - invoices: [6, 10, 14]
        of: average
        needs: {usage: true, clean: true, confirmed: each, chosen_before_period: 5}
  free-6-9-13-19-22-26:
    name: Six invoices free
    section: 5.6.6
    standing: [new, save, winback]
    credits:
      - invoices: [6, 9, 13, 19, 22, 26]
        of: average
        needs:
          usage: true
          confirmed: once
          confirmed_in_period: 5
          chosen_before_period: 5
          balances: [{days: 90}, {days: 60, under: 50.00}]
  term-free:
    name: Service term invoice free
    section: 5.10
    standing: [new, save, winback]
    credits:
      - {every: 6, of: average, last: 5, needs: {usage: true, clean: true, chosen_by_period: 6}}
  term-free-2:
    name: Service term invoice free II
    section: 5.11
    standing: [new, save, winback]
    credits:
      - {every: 4, of: average, last: 3, needs: {usage: true, clean: true, chosen_by_period: 4}}
  every-third-free:
    name: Every third invoice free
    section: 5.13
    standing: [new]
    credits:
      - invoices: [1, 2, 3]
        percent: 33%
        of: this-invoice
        needs: {usage: true, balances: [{days: 60, from_due: true, under: 50.00}]}
      - every: 3
        from_invoice: 6
        of: average
        last: 2
        needs: {usage: true, confirmed: each, balances: [{days: 60, from_due: true, under: 50.00}]}
  twenty-percent:
    name: 20% credit every six months
    section: 5.7
    standing: [new, save, winback]
    class: business
    excludes: [credits, discount]
    credits:
      - every: 6
        percent: 20%
        of: sum
        last: 5
        limit: none
        not_on_final: true
        needs: {balances: [{days: 60, under: 50.00}]}
  cross-over-credit:
    name: Cross Over Credit
    section: 5.12.1
    standing: [new]
    excludes: [century-card]
    credits:
      - {after_days: 60, percent: 5%, of: previous-bill, not_on_final: true}
  advantage-card:
    name: Advantage Card
    section: 5.5
    excludes: [credits, cards, rating, term, discount]
    credits:
      - every: 1
        from_invoice: 2
        percent: 30%
        of: average
        limit: card
        not_on_final: true
        needs: {balances: [{days: 1, from_due: true}]}

  first-third-cards:
    name: 1st and 3rd invoice cards
    section: 5.6.8
    standing: [new, save, winback]
    cards:
      product: debit-card
      invoices: [1, 3]
      value: 50.00
      needs: {usage: true, clean: true, chosen_by_start: true}
  century-card:
    name: Cross Over Century Card
    section: 5.12.2
    standing: [new]
    excludes: [cross-over-credit]
    cards: {product: century-card, value: 100.00, for_each: 1000.00, remainder: 965.00, expires: {months: 6}, forfeit: true}
  thanks-card:
    name: Thanks for Taking the Time card
    section: 5.6.4
    from: 2000-08-17
    to: 2001-02-17
    cards:
      product: debit-card
      tiers:
        - {from: 0, value: 25.00}
        - {from: 50.00, value: 50.00}
        - {from: 150.00, value: 150.00}
        - {from: 250.00, value: 250.00}
      expires: {months: 12, from_first_use: true}
  winback-card:
    name: Save and winback card
    section: 5.6.5
    standing: [save, winback]
    from: 2000-08-17
    to: 2001-02-17
    cards: {product: debit-card, times: 2.5, value: 250.00, expires: {days: 90, from_first_use: true}}

  freedom-plus:
    name: Freedom Plan Plus
    section: 5.8
    standing: [save, winback]
    products: [basic-q, classic-q, classic-2, classic-1, universal, prime-2, prime-1, super-1, super-2, x-1, x-2, rrn]
    not_with_products: [cairo-1, cairo-2] # 4.17, 4.18
    rating: {invoices: 6, increment: 96, least_price: 0.139}
  non-voice:
    name: Non-voice waiver
    section: 5.9
    standing: [save, winback]
    rating: {one_service: true}

  term-90-days:
    name: 90-day term agreement
    section: 2.12.6.2
    standing: [new]
    term: {days: 90, bills: 3, renews: true, grace_days: 30, waiver_section: 2.12.6.5}
  term-6-months:
    name: 6-month term agreement
    section: 2.12.6.3
    standing: [new]
    term: {months: 6, bills: 6, renews: true, grace_days: 30, waiver_section: 2.12.6.5}
  term-1-year:
    name: 1-year term agreement
    section: 2.12.6.4
    standing: [new]
    term: {months: 12, bills: 12, rate_guarantee: true, waiver_section: 2.12.6.5}
