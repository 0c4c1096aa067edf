<HospitalStatus xmlns="urn:oasis:names:tc:emergency:EDXL:HAVE:1.0" xmlns:n="urn:oasis:names:tc:ciq:xnl:3"
    xmlns:a="urn:oasis:names:tc:ciq:xal:3" xmlns:p="urn:oasis:names:tc:ciq:xpil:3">
  <Hospital>
    <Organization>
      <OrganizationInformation>
        <n:OrganisationName n:OrganisationID="10001" n:OrganisationIDType="CMS"><n:NameElement>Birch Medical</n:NameElement></n:OrganisationName>
        <p:Addresses><p:Address>
          <a:Country><a:NameElement>USA</a:NameElement></a:Country>
          <a:AdministrativeArea><a:NameElement>AL</a:NameElement><a:SubAdministrativeArea><a:NameElement>Lee</a:NameElement></a:SubAdministrativeArea></a:AdministrativeArea>
          <a:Locality><a:NameElement>Birch</a:NameElement></a:Locality>
          <a:Thoroughfare><a:NameElement>Elm Street</a:NameElement><a:Number>9</a:Number></a:Thoroughfare>
          <a:PostCode><a:Identifier>36801</a:Identifier></a:PostCode>
        </p:Address></p:Addresses>
        <p:ContactNumbers><p:ContactNumber><p:ContactNumberElement>334-555-0100</p:ContactNumberElement></p:ContactNumber></p:ContactNumbers>
        <p:OrganisationInfo p:Type="Hospital"/>
      </OrganizationInformation>
    </Organization>
    <EmergencyDepartmentStatus>
      <EMSCapacity>
        <TriageCodeListURN>urn:oasis:names:tc:emergency:have:1.0:triagecolorcode</TriageCodeListURN>
        <TriageCode><TriageCodeValue>Red</TriageCodeValue><TriageCountQuantity>1</TriageCountQuantity></TriageCode>
      </EMSCapacity>
      <EMSCensus>
        <TriageCode><TriageCodeValue>Green</TriageCodeValue><TriageCodeValue>Red</TriageCodeValue><TriageCountQuantity>7</TriageCountQuantity><TriageCountQuantity>5</TriageCountQuantity></TriageCode>
      </EMSCensus>
      <EMSAmbulanceStatus><EMSOffloadMinutes>12</EMSOffloadMinutes></EMSAmbulanceStatus>
    </EmergencyDepartmentStatus>
    <HospitalBedCapacityStatus>
      <BedCapacity><BedType>NurseryBeds</BedType><Capacity><CapacityStatus>Vacant/Available</CapacityStatus></Capacity></BedCapacity>
    </HospitalBedCapacityStatus>
    <ServiceCoverageStatus>
      <Burn>1</Burn>
      <CardiologyIndicator><CardiologySubType><CardiologyInvasive>false</CardiologyInvasive><CardiologyNonInvasive>true</CardiologyNonInvasive></CardiologySubType></CardiologyIndicator>
      <Dialysis>true</Dialysis>
      <EmergencyDepartment>true</EmergencyDepartment>
      <HyperbaricChamber>0</HyperbaricChamber>
      <InfectiousDisease>true</InfectiousDisease>
      <NeurologyIndicator><NeurologySubType><NeurologyInvasive>true</NeurologyInvasive><NeurologyNonInvasive>true</NeurologyNonInvasive></NeurologySubType></NeurologyIndicator>
      <OBGYNIndicator><OBGYN>true</OBGYN></OBGYNIndicator>
      <Ophthalmology>true</Ophthalmology>
      <Pediatrics>true</Pediatrics>
      <PsychiatricIndicator><PsychiatricSubType><PsychiatricAdultGeneral>true</PsychiatricAdultGeneral></PsychiatricSubType></PsychiatricIndicator>
      <SurgeryIndicator><SurgerySubType><Pediatrics>false</Pediatrics></SurgerySubType></SurgeryIndicator>
      <TransportServicesIndicator><TransportServicesSubType><AmbulanceServices>true</AmbulanceServices><AirTransportServices>false</AirTransportServices></TransportServicesSubType></TransportServicesIndicator>
      <TraumaCenterServicesIndicator><TraumaCenterServices>true</TraumaCenterServices><TraumaCenterServicesLevel>Level2</TraumaCenterServicesLevel></TraumaCenterServicesIndicator>
    </ServiceCoverageStatus>
    <HospitalFacilityStatus>
      <HospitalEOCStatus>Inactive</HospitalEOCStatus>
      <HospitalEOCPlan>Active</HospitalEOCPlan>
      <DeconCapacity><DeconCapacityStatus>Full</DeconCapacityStatus><AmbulatoryPatientsDeconCapacity>20</AmbulatoryPatientsDeconCapacity><NonAmbulatoryPatientsDeconCapacity>6</NonAmbulatoryPatientsDeconCapacity></DeconCapacity>
      <MorgueCapacity><MorgueCapacityStatus>Open</MorgueCapacityStatus><MorgueCapacityUnits>3</MorgueCapacityUnits></MorgueCapacity>
    </HospitalFacilityStatus>
    <HospitalResourcesStatus><ResourcesInformationText>Spare masks</ResourcesInformationText></HospitalResourcesStatus>
    <LastUpdateTime>2020-05-29T12:00:00.25Z</LastUpdateTime>
  </Hospital>
</HospitalStatus>
