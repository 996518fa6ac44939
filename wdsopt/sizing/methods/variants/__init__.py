"""The ΔQ variants A to D of Ivetić, Vasilić, Stanić and Prodanović (2016), for teaching."""
