# Every fixed word on an invoice. To change some, put just those keys in invoice/wording.yaml of
# your templates folder, or in invoice/CODE/wording.yaml for one tariff. See docs/invoices.md.
#
# A phrase may use the {placeholders} it has here, and also {carrier}, {phone}, {name}, {account}
# and {invoice}. Write {{ for a brace. A notice set to "" is left out.

# Letterhead, header and footer
title: Invoice
title_draft: Draft invoice
title_final: Final invoice
title_replacement: Replacement invoice
customer_service: "Customer service {phone}"
invoice_number: Invoice number
no_number: (draft)
account_number: Account
invoice_date: Invoice date
due_date: Due date
billing_period: Billing period
date_range: "{first} to {last}"
page_header: "Account {account}  |  Invoice {invoice}  |  {date}"
page_footer: "{carrier}"
page_number: "Page {page} of {pages}"
continued: "{heading} (continued)"
watermark_draft: DRAFT
watermark_void: VOID

# The amount due
amount_due: Amount due
left_to_pay: Left to pay
credit_balance: Credit balance
refund_due: Refund due to you
pay_by: "Please pay by {date}"
pay_on_receipt: Due on receipt
nothing_to_pay: No payment is due

# Notices above the summary
draft_notice: This is a draft for review, not a bill. Do not pay it.
void_notice: This invoice is void. Do not pay it.
replaced_notice: "Invoice {replacement} replaces it."
replacement_notice: "This invoice replaces invoice {original}. Please disregard that one; anything you have paid toward it counts here."
final_notice: This is your final bill. Your service has ended.
refund_notice: "We owe you {amount} and will refund it."
refund_by_notice: "We owe you {amount} and will refund it by {date}."

# The summary and chart
summary: Account summary
previous_balance: Previous balance
payments: Payments received
payments_reversed: Payments, less returns and refunds
balance_forward: Balance forward
monthly_charges: Monthly charges
call_charges: Calls
other_charges: Other charges
credits: Credits and adjustments
deposit_returned: Deposit and interest returned
taxes: Taxes and surcharges
new_charges: New charges
payments_since: Payments received since
chart: Your recent bills
chart_caption: New charges on each bill, in dollars

# Notices below the summary
late_heading: Paying on time
late_once: "If any part of this bill is unpaid after {date}, a late payment charge of {fee} applies once."
late_monthly: "If a balance is unpaid after {date}, a late payment charge of {fee} applies each month until it is paid."
late_rate: "{rate} of the unpaid amount"
late_flat_and_rate: "{amount} plus {rate} of the unpaid amount"
late_not_on_penalties: It does not apply to earlier late payment charges.
returned_check: "A payment that your bank returns costs {amount}."
dispute_heading: Questions and disputes
contact_phone: "For questions, or to dispute a charge, call {phone}."
contact_phone_or_address: "For questions, or to dispute a charge, call {phone} or write to {address}."
contact_address: "For questions, or to dispute a charge, write to us at {address}."
contact_carrier: "For questions, or to dispute a charge, please contact us."
dispute_days: "Tell us within {days} days of the invoice date, by {date}."
regulator: "If we cannot resolve it, you may contact {regulator}."
disputed: "{amount} of your balance is in dispute, and draws no late payment charge while the dispute is open."
credit_heading: Your credit
credit_notice: "Your credit of {amount} will count toward your next bill."
offers_heading: Call to keep your offer
messages_heading: News for you
more_notices: More about your bill
review_heading: To check before issuing
missing_character: "The name or address of account {member} prints with \"?\" because no font has the character {character}. Add one that does to invoice/fonts in the templates folder."

# The remittance stub
stub_detach: Please detach and return this part with your payment
stub_keep: No payment is due. Keep this page for your records
stub_not_a_bill: Not a bill. Do not send payment
stub_enclosed: Amount enclosed
stub_payable: "Make checks payable to {carrier} and write your account number on them."
stub_remit_to: Send payment to
stub_from: From

# Charges
charges: Your charges
account_heading: "{member_name}, account {member}"
account_subtotal: "Subtotal for account {member}"
service_heading: "{product}  |  {service}"
service_heading_number: "{product}  |  {number}  |  {service}"
service_total: Service total
account_charges: Account charges and credits
corrections: Corrections to earlier invoices
group_total: Total
taxes_total: Total taxes and surcharges
tariff_section: "Tariff section {section}"
total_new_charges: Total new charges
accounts: Accounts on this invoice
payments_heading: Payments
payment_line: "{date}  |  {description}"
payments_total: Total payments
since_heading: "Payments received since invoice {original}"

# Offers, deposits and cards
offers: Your offers
offer_heading: "{offer}, invoice {count}"
for_account: "{heading} (account {member})"
offer_credit: "This invoice has a credit of {amount}: {why}."
offer_cards: "This invoice earns prepaid cards worth {amount}: {why}."
offer_nothing: "Nothing is credited on this invoice: {why}."
offer_why_not: "The credit for this invoice was not given: {why}."
offer_next: "Your next credit comes with invoice {count}, for {month}."
offer_no_call: You do not need to call for it.
offer_must_call: "To receive it you must call {us} to confirm before that invoice is issued."
offer_must_call_by: "To receive it you must call {us} to confirm by {date}."
offer_reminder: "{offer}:"
call_us: us
call_us_at: "us at {phone}"
deposits: Deposits we hold for you
deposits_note: Deposits and their interest are held apart from your balance.
deposit_line: "Deposit of {date}"
deposit_interest: Interest so far
cards: Prepaid cards
cards_note: Card balances are not part of the amount due.
card_line: "Card {card}, issued {date}"
card_use: "{loaded} loaded, {used} used."
card_active: Balance left
card_active_until: "Balance left, good through {date}"
card_used_up: Used up
card_expired: "Expired after {date}, losing {amount}"
card_forfeited: "Forfeited, losing {amount}"

# Call detail
calls: Call detail
calls_by_day: Calls by day
calls_summarized: "This invoice has {count} calls. Past {limit}, calls are summarized by service and day. The detail of every call is available from us as a CSV download."
calls_zone: "Times are in the {zone} time zone."
calls_prepaid: These calls were paid by prepaid card and are not part of the amount due.
column_date: Date
column_time: Time
column_number: Number called
column_caller: Called from
column_destination: Destination
column_type: Notes
column_period: Period
column_calls: Calls
column_minutes: Minutes
column_amount: Amount
column_prepaid: Paid by card
calls_total_one: Total for 1 call
calls_total: "Total for {count} calls"
unknown_number: Unknown
type_local: Local
type_directory: Directory
type_person: Person-to-person
type_station: Operator
type_collect: Collect
type_third_party: Third party
type_automated_collect: Auto collect
type_automated_card: Auto card
type_payphone: Payphone
type_relay: Relay
type_included: "{minutes} min included"
