"""Campaigns: who labels which clips, and what their votes say.

Every write is one transaction, and writers take turns, so a rule that was checked still holds
when its rows are written.
"""
