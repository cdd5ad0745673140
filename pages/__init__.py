"""The dashboard's screens.

Keep scripts out of this top folder: Streamlit can run those by a deep link, past any sign-in.
"""
