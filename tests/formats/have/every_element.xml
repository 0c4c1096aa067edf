<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented hospital, described with every element of the draft. -->
<HospitalStatus xmlns:gml="http://www.opengis.net/gml">
  <Hospital>
    <OrganizationInformation>
      <OrganizationID>70421</OrganizationID>
      <OrganizationIDProviderName>NHSN</OrganizationIDProviderName>
      <OrganizationName>Quillwort Bay Medical Center</OrganizationName>
      <OrganizationTypeText>Teaching hospital</OrganizationTypeText>
      <OrganizationLocation>
        <StreetFullText>18 Tern Causeway</StreetFullText>
        <LocationCityName>Quillwort</LocationCityName>
        <LocationCountyName>Larkspur</LocationCountyName>
        <LocationStateName>OR</LocationStateName>
        <LocationPostalCodeID>97999</LocationPostalCodeID>
        <LocationCountryName>United States</LocationCountryName>
        <OrganizationGeoLocation><gml:Point><gml:pos>44.61 -124.05</gml:pos></gml:Point></OrganizationGeoLocation>
      </OrganizationLocation>
      <CommentText>Come by the north gate.</CommentText>
    </OrganizationInformation>
    <EmergencyDepartmentStatus>
      <EMSTraffic>
        <EMSTrafficStatus>Advisory</EMSTrafficStatus>
        <EMSTrafficReason>One scanner is down &amp; being mended</EMSTrafficReason>
        <CommentText>Ring ahead with a stroke.</CommentText>
      </EMSTraffic>
      <EMSCapacity>
        <TriageCount><TriageRed>2</TriageRed><TriageYellow>5</TriageYellow><TriageGreen>14</TriageGreen><TriageBlack>3</TriageBlack></TriageCount>
      </EMSCapacity>
      <EMSCensus>
        <TriageCount><TriageRed>1</TriageRed><TriageYellow>7</TriageYellow><TriageGreen>9</TriageGreen><TriageBlack>0</TriageBlack></TriageCount>
      </EMSCensus>
      <EMSAmbulanceStatus>
        <Offload><EMSOffloadStatus>Delayed</EMSOffloadStatus><EMSOffloadMinutes>35</EMSOffloadMinutes></Offload>
        <CommentText>Bay two is being paved.</CommentText>
      </EMSAmbulanceStatus>
      <EMSAirTransportStatus>
        <Offload><EMSOffloadStatus>Normal</EMSOffloadStatus><EMSOffloadMinutes>8</EMSOffloadMinutes></Offload>
        <CommentText>Fog is likely after dusk.</CommentText>
      </EMSAirTransportStatus>
      <CommentText>The waiting room is busy.</CommentText>
    </EmergencyDepartmentStatus>
    <HospitalBedCapacityStatus>
      <BedCapacity>
        <Bed>AdultICU</Bed>
        <Capacity>
          <CapacityStatus>VacantAvailable</CapacityStatus><AvailableCount>4</AvailableCount><BaselineCount>20</BaselineCount>
          <AdditionalCapacityCount24Hr>6</AdditionalCapacityCount24Hr><AdditionalCapacityCount72Hr>11</AdditionalCapacityCount72Hr>
        </Capacity>
        <SubCategoryBed>Cardiac</SubCategoryBed>
        <Capacity><AvailableCount>1</AvailableCount><BaselineCount>8</BaselineCount></Capacity>
        <SubCategoryBed>Neuro</SubCategoryBed>
        <Capacity><AvailableCount>3</AvailableCount><BaselineCount>12</BaselineCount></Capacity>
        <CommentText>Two transfers are due at noon.</CommentText>
      </BedCapacity>
      <BedCapacity><Bed>MedicalSurgical</Bed><Capacity><AvailableCount>31</AvailableCount><BaselineCount>140</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>Burn</Bed><Capacity><AvailableCount>2</AvailableCount><BaselineCount>6</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>PediatricICU</Bed><Capacity><CapacityStatus>NotAvailable</CapacityStatus><AvailableCount>0</AvailableCount><BaselineCount>5</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>Pediatrics</Bed><Capacity><AvailableCount>7</AvailableCount><BaselineCount>18</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>Psychiatric</Bed><Capacity><AvailableCount>9</AvailableCount><BaselineCount>16</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>NegativeFlowIsolation</Bed><Capacity><AvailableCount>3</AvailableCount><BaselineCount>10</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>OtherIsolation</Bed><Capacity><AvailableCount>5</AvailableCount><BaselineCount>13</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>OpeatingRooms</Bed><Capacity><AvailableCount>1</AvailableCount><BaselineCount>9</BaselineCount></Capacity></BedCapacity>
    </HospitalBedCapacityStatus>
    <ServiceCoverageStatus>
      <Burn>Available</Burn>
      <Cardiology>Available</Cardiology>
      <InfectiousDiseases>NotAvailable</InfectiousDiseases>
      <Orthopedic>Available</Orthopedic>
      <Neonatology>NotAvailable</Neonatology>
      <Neurology>Available</Neurology>
      <OBGYN><OBGYN>Available</OBGYN><LaborDelivery>NotAvailable</LaborDelivery></OBGYN>
      <Psychiatric><AdultGeneral>Available</AdultGeneral><Pediatric>NotAvailable</Pediatric></Psychiatric>
      <Surgery>
        <General>Available</General>
        <AdultGeneralSurgery>Available</AdultGeneralSurgery>
        <Pediatrics>NotAvailable</Pediatrics>
        <Orthopedics>Available</Orthopedics>
        <NeuroSurgery>NotAvailable</NeuroSurgery>
        <Facial>Available</Facial>
        <CardioThoracic>NotAvailable</CardioThoracic>
        <Hand>Available</Hand>
        <Reimplantation>NotAvailable</Reimplantation>
        <Spinal>NotAvailable</Spinal>
        <Vascular>Available</Vascular>
        <Anesthesia>Available</Anesthesia>
      </Surgery>
      <CommentText>The hand surgeon leaves at six.</CommentText>
    </ServiceCoverageStatus>
    <HospitalFacilityStatus>
      <EOCStatus>Active</EOCStatus>
      <EOCPlan>Inactive</EOCPlan>
      <ClinicalStatus>Level1</ClinicalStatus>
      <DeconCapacity>Open</DeconCapacity>
      <MorgueCapacity>Full</MorgueCapacity>
      <FacilityStatus>Compromised</FacilityStatus>
      <SecurityStatus>RestrictedAccess</SecurityStatus>
      <Activity24Hr><Admissions>42</Admissions><Discharges>37</Discharges><Deaths>2</Deaths></Activity24Hr>
      <CommentText>The east wing runs on its generator.</CommentText>
    </HospitalFacilityStatus>
    <HospitalResourcesStatus>
      <Staffing>Insufficient</Staffing>
      <FacilityOperations>Adequate</FacilityOperations>
      <ClinicalOperations>Insufficient</ClinicalOperations>
      <CommentText>Saline is short.</CommentText>
    </HospitalResourcesStatus>
    <LastUpdateTime>2024-03-05T09:40:00-08:00</LastUpdateTime>
  </Hospital>
</HospitalStatus>
