//! Client, maker, relayer and keeper for the FairTraDEX sealed-bid exchange.
