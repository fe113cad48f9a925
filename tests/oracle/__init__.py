"""A brute-force judge of verdicts about runs, and random schemas to put to it.

It is written from the semantics alone. Only `comparison` imports smtassert, and only its public
API. Of assertions it knows single predicates in `insert`, `confirm`, `deny` and `event`, and the
simple `certificates` in messages.
"""
