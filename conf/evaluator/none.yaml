# No evaluation: the report holds the pictures and the descent only.
{}
