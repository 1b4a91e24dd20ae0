"""What each sensor must avoid: the one model that predictions, surveys, plans, proofs and rehearsals all ask."""
