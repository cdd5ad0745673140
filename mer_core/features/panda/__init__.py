"""The novel features of Panda, Malheiro and Paiva (2018), sections 3.4.2 to 3.4.7."""
