<?xml version="1.0" encoding="UTF-8"?>
<HospitalStatus xmlns:gml="http://www.opengis.net/gml">
  <Hospital>
    <OrganizationInformation>
      <OrganizationID>6210001</OrganizationID>
      <OrganizationIDProviderName>American Hospital Association</OrganizationIDProviderName>
      <OrganizationName>Hôpital Alder</OrganizationName>
      <OrganizationTypeText>Hospital</OrganizationTypeText>
      <OrganizationLocation>
        <StreetFullText>1 Mill Road</StreetFullText>
        <LocationCityName>Alder</LocationCityName>
        <LocationCountyName>Kent</LocationCountyName>
        <LocationStateName>Rhode Island</LocationStateName>
        <LocationPostalCodeID>2886</LocationPostalCodeID>
        <LocationCountryName>USA</LocationCountryName>
        <OrganizationGeoLocation><gml:Point><gml:pos>41.7 -71.45</gml:pos></gml:Point></OrganizationGeoLocation>
      </OrganizationLocation>
      <CommentText>North campus</CommentText>
    </OrganizationInformation>
    <EmergencyDepartmentStatus>
      <EMSTraffic>
        <EMSTrafficStatus>Advisory</EMSTrafficStatus>
        <EMSTrafficReason>Scanner down</EMSTrafficReason>
        <CommentText>Call ahead</CommentText>
      </EMSTraffic>
      <EMSCapacity><TriageCount>
        <TriageRed>1</TriageRed><TriageYellow>2</TriageYellow><TriageGreen>3</TriageGreen><TriageBlack>4</TriageBlack>
      </TriageCount></EMSCapacity>
      <EMSCensus><TriageCount>
        <TriageRed>5</TriageRed><TriageYellow>6</TriageYellow><TriageGreen>7</TriageGreen><TriageBlack>0</TriageBlack>
      </TriageCount></EMSCensus>
      <EMSAmbulanceStatus>
        <Offload><EMSOffloadStatus>Delayed</EMSOffloadStatus><EMSOffloadMinutes>60</EMSOffloadMinutes></Offload>
        <CommentText>One bay</CommentText>
      </EMSAmbulanceStatus>
      <EMSAirTransportStatus>
        <Offload><EMSOffloadStatus>Normal</EMSOffloadStatus><EMSOffloadMinutes>00</EMSOffloadMinutes></Offload>
        <CommentText>Roof pad</CommentText>
      </EMSAirTransportStatus>
      <CommentText>Busy</CommentText>
      <CommentText>Ask at the desk</CommentText>
    </EmergencyDepartmentStatus>
    <HospitalBedCapacityStatus>
      <BedCapacity>
        <Bed>AdultICU</Bed>
        <Capacity>
          <CapacityStatus>VacantAvailable</CapacityStatus>
          <AvailableCount>5</AvailableCount>
          <BaselineCount>20</BaselineCount>
          <AdditionalCapacityCount24Hr>4</AdditionalCapacityCount24Hr>
          <AdditionalCapacityCount72Hr>9</AdditionalCapacityCount72Hr>
        </Capacity>
        <SubCategoryBed>Cardiac</SubCategoryBed>
        <Capacity><AvailableCount>2</AvailableCount><BaselineCount>8</BaselineCount></Capacity>
        <SubCategoryBed>Neuro / stroke</SubCategoryBed>
        <Capacity><AvailableCount>3</AvailableCount><BaselineCount>12</BaselineCount></Capacity>
        <CommentText>Third floor</CommentText>
      </BedCapacity>
      <BedCapacity><Bed>MedicalSurgical</Bed><Capacity><AvailableCount>30</AvailableCount><BaselineCount>100</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>Burn</Bed><Capacity><AvailableCount>1</AvailableCount><BaselineCount>4</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>PediatricICU</Bed><Capacity><CapacityStatus>NotAvailable</CapacityStatus><AvailableCount>0</AvailableCount><BaselineCount>6</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>Pediatrics</Bed><Capacity><AvailableCount>7</AvailableCount><BaselineCount>15</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>Psychiatric</Bed><Capacity><AvailableCount>2</AvailableCount><BaselineCount>10</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>NegativeFlowIsolation</Bed><Capacity><AvailableCount>3</AvailableCount><BaselineCount>9</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>OtherIsolation</Bed><Capacity><AvailableCount>1</AvailableCount><BaselineCount>5</BaselineCount></Capacity></BedCapacity>
      <BedCapacity><Bed>OpeatingRooms</Bed><Capacity><AvailableCount>2</AvailableCount><BaselineCount>7</BaselineCount></Capacity></BedCapacity>
    </HospitalBedCapacityStatus>
    <ServiceCoverageStatus>
      <Burn>Available</Burn>
      <Cardiology>Available</Cardiology>
      <InfectiousDiseases>Available</InfectiousDiseases>
      <Orthopedic>Available</Orthopedic>
      <Neonatology>NotAvailable</Neonatology>
      <Neurology>Available</Neurology>
      <OBGYN>Available<OBGYN>Available</OBGYN><LaborDelivery>NotAvailable</LaborDelivery></OBGYN>
      <Psychiatric><AdultGeneral>Available</AdultGeneral><Pediatric>NotAvailable</Pediatric>Available</Psychiatric>
      <Surgery>Available
        <General>Available</General><AdultGeneralSurgery>Available</AdultGeneralSurgery>
        <Pediatrics>NotAvailable</Pediatrics><Orthopedics>Available</Orthopedics>
        <NeuroSurgery>Available</NeuroSurgery><Facial>Available</Facial>
        <CardioThoracic>Available</CardioThoracic><Hand>NotAvailable</Hand>
        <Reimplantation>Available</Reimplantation><Spinal>Available</Spinal>
        <Vascular>Available</Vascular><Anesthesia>Available</Anesthesia>
      </Surgery>
      <CommentText>On call at night</CommentText>
    </ServiceCoverageStatus>
    <HospitalFacilityStatus>
      <EOCStatus>Active</EOCStatus>
      <EOCPlan>Inactive</EOCPlan>
      <ClinicalStatus>Level2</ClinicalStatus>
      <DeconCapacity>Open</DeconCapacity>
      <MorgueCapacity>Exceeded</MorgueCapacity>
      <FacilityStatus>Compromised</FacilityStatus>
      <SecurityStatus>RestrictedAccess</SecurityStatus>
      <Activity24Hr><Admissions>31</Admissions><Discharges>28</Discharges><Deaths>2</Deaths></Activity24Hr>
      <CommentText>On generators</CommentText>
    </HospitalFacilityStatus>
    <HospitalResourcesStatus>
      <Staffing>Insufficient</Staffing>
      <FacilityOperations>Adequate</FacilityOperations>
      <ClinicalOperations>Insufficient</ClinicalOperations>
      <CommentText>Short of gowns</CommentText>
    </HospitalResourcesStatus>
    <LastUpdateTime>2020-05-29T22:30:00-04:00</LastUpdateTime>
  </Hospital>
</HospitalStatus>
