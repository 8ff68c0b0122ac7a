-- The ledger codes of each service, and those that are penalties. Any code not listed is of `other`, and no penalty.
-- @code The entry's symbol.
-- @service `reserve`, `afrr`, `tertiary`, `rr`, `restrictions`, `imbalance` or `other`.
-- @is_penalty Whether it is a charge for not offering, not following or not delivering.
SELECT unnest(string_split(codes, ' ')) AS code, service, is_penalty
FROM (
    VALUES
        ('reserve', false, 'DCRSS DCRSB DCRSS_DES DCRSB_DES DCRSS_MER DCRSB_MER'),
        ('reserve', true, 'OPRSSRES OPRSBRES OPRSS OPRSB'),
        ('afrr', false, 'DCSEC OPSEC DCSECS OPSECS DCRRS'),
        ('afrr', true, 'OPOFFS OPOFFB OPRIS OPRIB OPRITRS OPRITRB OPOFF OPRRI'),
        ('tertiary', false, 'DCTERP OPTERP DCTERD OPTERD DCTERMER OPTERMER'),
        ('rr', false, 'DCRR OPRR DCRRSCF OPRRBCF SCRRCF DCRR_GD OPRR_GD'),
        ('restrictions', false, 'DCERPVPV DCERPVPVMER DCERPVPC OPERPVPV DCAA'),
        ('restrictions', false, 'DCERECOOSS DCERECOS OPERECOS DCERECOMERS'),
        ('restrictions', false, 'OPERECOOSB OPERECOSOB DCERECOSOB OPERECOMERB DCERECOMERB'),
        ('restrictions', false, 'DCERTRS DCERTRMER OPERTRS OPERTRB OPERTRMER'),
        ('restrictions', true, 'OPINCARR OPINCDCAA OPINCChAA OPEINCSPVP OPEINCBPVP OPEINCLTR OPEINCRTRB'),
        ('imbalance', false, 'DCDESV OPDESV'),
        ('other', true, 'OPEINCLEBALS OPEINCLEBALB OPENERAD OPBANRAD OP_POWER_FACTOR OPQBIN OPQOIN OP_VOLTAGE_OTHER')
) AS listed (service, is_penalty, codes)
